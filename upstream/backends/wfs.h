/* What wfs.c and wfs_survey.c share. */
#pragma once

#include "upstream/backends/dialect.h"

enum {
    WFS_READ_CAPABILITIES,
    WFS_READ_SCHEMA,
    WFS_STEPS
};

/* Appends the feature type's name, decoded; nothing if neither `layer` nor the URL has one. */
void wfs_write_layer(struct buffer *out, const struct backend_settings *settings);

bool wfs_read_survey(struct survey *survey, struct text body, struct error *error);
