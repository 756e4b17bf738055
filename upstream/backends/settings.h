/* What an operator says about a backend. Plain data that borrows its strings. */
#pragma once

#include "evr/geo/crs.h"
#include "upstream/http/site.h"
#include "upstream/store/text_file.h"

enum backend_kind {
    BACKEND_FILE,
    BACKEND_NATIVE,
    BACKEND_OGCAPI,
    BACKEND_WFS,
    BACKEND_ARCGIS,
    BACKEND_URL,
};

/* In that order, and ending in NULL. */
extern const char *const backend_kind_names[];

const char *backend_kind_name(enum backend_kind kind);
bool backend_kind_parse(struct text name, enum backend_kind *kind);

/* The values of `push_filters`, in this order: auto, on, off. */
enum filter_push {
    FILTER_PUSH_AUTO, /* where the backend says that it takes filters */
    FILTER_PUSH_ON,
    FILTER_PUSH_OFF,
};

/* The values of `axis_order`, in this order: xy, yx. */
enum axis_order {
    AXIS_ORDER_XY,
    AXIS_ORDER_YX,
};

/* Each member is named as its configuration key is. A string may be NULL unless it is required. */
struct backend_settings {
    enum backend_kind kind; /* key: backend */
    enum crs crs;
    const char *url;     /* required; for `file`, the path */
    size_t max_features; /* the most that the backend returns in one reply; 0 if unknown */
    double rounding;     /* the step to which it rounds coordinates; 0 for a small default */
    enum filter_push push_filters;
    enum axis_order axis_order; /* ogcapi, wfs: the order in which it reads a box */
    const char *layer;          /* wfs: the feature type, unless the URL has typeNames */
    const char *srs;            /* ogcapi, wfs, arcgis on planar: such as EPSG:25833 */

    /* file: columns. url: JSON pointers into an item. Otherwise `id` names a property. */
    const char *id;
    const char *x;
    const char *y;

    /* url: JSON pointers into an item, then into the reply. */
    const char *geometry;
    const char *properties;
    const char *items;
    const char *error; /* a reply in which this is set is an error */
    const char *total; /* how many matched */
    const char *more;  /* a reply in which this is set was cut */

    /* file */
    const char *encoding;
    struct warnings warnings; /* used only while backend_open runs */
    double regions;           /* the probability of supplying the exact region when asked */
    double delay_s;
    size_t max_answer; /* features in one answer */
    uint64_t seed;

    /*
     * The keys headers, ca_file, timeout, connect_timeout, max_reply_size, max_concurrency,
     * max_queue and retries. Its `url` is not read.
     */
    struct http_site_settings http;
};

struct backend_settings backend_settings_default(void);

/* Whether backend_open would accept them. It touches no network and loads no data. */
bool backend_settings_check(const struct backend_settings *settings, struct error *error);
