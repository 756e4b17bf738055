/* Plays a backend to a harvest, one written reply at a time. */
#pragma once

#include "upstream/backends/harvest.h"

/* A point at 0.5,0.5 with this id, and a FeatureCollection with further members. */
#define POINT(id) POINT_AT(id, "0.5,0.5")
#define POINT_AT(id, at)                                                                           \
    "{\"type\":\"Feature\",\"id\":" #id ",\"properties\":{},"                                      \
    "\"geometry\":{\"type\":\"Point\",\"coordinates\":[" at "]}}"
#define FEATURES(features, members)                                                                \
    "{\"type\":\"FeatureCollection\",\"features\":[" features "]" members "}"

/* Set `settings` and perhaps `filter`, then begin. */
struct script {
    struct backend_settings settings;
    const char *filter;
    struct backend *backend;
    struct harvest harvest;
    bool harvesting;
    double now;
    struct error error;
};

/* With the default settings and a URL that suits the kind. */
struct script script_for(enum backend_kind kind);

/* Has the backend read this as the next document of its discovery, and act on it. */
void script_describe(struct script *script, unsigned step, const char *document);

/* Starts a fetch of the box, ending any before it. */
void script_fetch(struct script *script, struct box box, bool exhaustive);

const char *script_url(struct script *script);
enum harvest_step script_reply(struct script *script, int status, const char *body);
void script_end(struct script *script);

#define UNIT_BOX ((struct box){0, 0, 1, 1})

void assert_contains(const char *text, const char *part);
