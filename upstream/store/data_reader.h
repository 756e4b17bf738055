/* What the readers behind data_file.h share. Their messages start with the line. */
#pragma once

#include "upstream/store/data_file.h"

struct data_reader {
    struct text text;
    const char *name;
    const struct data_options *options;
    struct feature_list *features;
    struct error *error;
};

bool data_read_geojson(const struct data_reader *reader);
bool data_read_table(const struct data_reader *reader);

/* Takes over a feature, and lists it if its coordinates fit the crs. Its message has no line. */
bool data_reader_add(const struct data_reader *reader, struct feature *feature);

/* Gives a new id to each listed feature that has none, or an earlier one's. */
bool data_reader_settle_ids(const struct data_reader *reader);

/* From a checked Feature object, with this id in place of its own. */
struct feature *data_feature_with_id(struct text object, struct text id, struct error *error);
