/* What the files of the backend `wfs` share. */
#pragma once

#include "upstream/backends/dialect.h"

enum {
    WFS_READ_CAPABILITIES,
    WFS_READ_SCHEMA,
    WFS_STEPS
};

/* Appends the feature type's name, decoded; nothing if neither `layer` nor the URL has one. */
void wfs_write_layer(struct buffer *out, const struct backend_settings *settings);

/* Whether requests name a coordinate system, or leave it to the layer's own. */
bool wfs_names_srs(const struct backend_settings *settings);

/* Adds the box and the filter to a URL. */
void wfs_add_place(struct buffer *out, const struct ask *ask);

bool wfs_read_survey(struct survey *survey, struct text body, struct error *error);
