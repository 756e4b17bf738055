/* A collection of OGC API - Features, which both `ogcapi` and `native` talk to. */
#pragma once

#include "upstream/backends/dialect.h"

/* The URL must have the form .../collections/NAME, with or without /items. */
bool collection_check(const struct backend_settings *settings, struct error *error);

/* Without /items and the query. */
struct text collection_url(const struct backend_settings *settings);

/* All before /collections/NAME. */
struct text collection_root_url(const struct backend_settings *settings);

/* The first box of a collection's description, or BOX_EMPTY. */
struct box collection_read_extent(struct text description);
