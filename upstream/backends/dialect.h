/* One kind of HTTP backend: how to put a request to it, and how to read its reply. No I/O. */
#pragma once

#include "upstream/backends/profile.h"
#include "upstream/backends/settings.h"
#include "upstream/fetch.h"
#include "upstream/http/client.h"

/* One request. It borrows everything. */
struct ask {
    const struct backend_settings *settings;
    const struct profile *profile;
    const struct query *query; /* native: the query to answer. If NULL, `id` or else the box */
    struct text id;
    struct box box;
    size_t limit;
    size_t offset;
    bool ordered;                /* further pages may follow */
    const struct filter *filter; /* one that the dialect takes, or NULL */
    const char *properties;
};

enum more {
    MORE_UNSAID,
    MORE_FOLLOWS,
    MORE_NONE, /* from a server that is known to say when it cuts */
};

/* One reply, as the server put it. Start from page_empty(). */
struct page {
    struct feature_list features; /* those with a place */
    size_t rows;                  /* with the others */
    size_t matched; /* a count of all matches that can be relied on, or FETCH_UNKNOWN */
    enum more more;
    char *next; /* the link to the next page, or NULL */
    struct region *region;
    uint64_t version;
};

/* Discovery: a few documents, read in turn. Only the first must be there. */
struct survey {
    const struct backend_settings *settings;
    struct profile profile;
    unsigned step;
    char *link; /* from malloc: one step's find for a later one */
};

struct dialect {
    bool (*check)(const struct backend_settings *settings, struct error *error);
    /* False if it has no way to put this request: an id, or an offset. */
    bool (*write_url)(struct buffer *out, const struct ask *ask);
    /* Reads a 2xx response whose body is the checked JSON value `root`. */
    bool (*read_page)(const struct ask *ask, struct text root, const struct http_response *response,
                      struct page *page, struct error *error);
    /* Optional: whether requests carry `limit`. They do if this is NULL. */
    bool (*sends_limit)(const struct backend_settings *settings);
    /* Optional: whether `filter` may be set. */
    bool (*takes_filter)(const struct ask *ask, const struct filter *filter);

    unsigned survey_steps;
    /* False to skip the step. */
    bool (*write_survey_url)(struct buffer *out, const struct survey *survey);
    bool (*read_survey)(struct survey *survey, struct text body, struct error *error);

    bool needs_survey; /* its requests depend on the profile, so a fetch waits for that */
    bool is_exact;     /* it neither rounds coordinates nor returns what was not asked for */
    /* It may drop rows after it has applied the cap, so only a reply well under the cap is whole.
     */
    bool thins_replies;
};

extern const struct dialect native_dialect;
extern const struct dialect ogcapi_dialect;
extern const struct dialect wfs_dialect;
extern const struct dialect arcgis_dialect;
extern const struct dialect template_dialect;

/* NULL for BACKEND_FILE. */
const struct dialect *dialect_of(enum backend_kind kind);

/* Appends a coordinate without an exponent, which some servers cannot read. */
void dialect_write_coordinate(struct buffer *out, double coordinate);

/* Appends the box as four such numbers with commas between, in the configured order of axes. */
void dialect_write_box(struct buffer *out, const struct ask *ask);

/* The digits of `srs`, or the absent slice if it is not set. */
struct text dialect_srs_code(const struct backend_settings *settings);

/* The most by which a printed coordinate is taken to differ from the stored one. */
double dialect_rounding(const struct backend_settings *settings);

bool dialect_sends_limit(const struct backend_settings *settings);

/* The most rows that one request asks for; FETCH_UNKNOWN if it can neither be told nor is known. */
size_t dialect_largest_limit(const struct ask *ask);
