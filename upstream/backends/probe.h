/* Tries a backend with a dozen requests, to find the settings that it needs. */
#pragma once

#include "upstream/backends/backend.h"

/* Start from {0}, and free both buffers. */
struct probe_report {
    struct buffer findings; /* lines of the form "topic: what was seen" */
    struct buffer settings; /* lines of YAML to add to the collection, or to change in it */
    bool is_unsafe;         /* as it is configured, the backend gives wrong answers or none */
};

/*
 * Blocks, running the client's loop, which must have nothing else to do. `where` is a box that
 * holds features, or BOX_EMPTY for the backend's extent. False if there was nothing to judge by.
 */
bool backend_probe(struct backend *backend, struct http_client *client, struct box where,
                   struct probe_report *report, struct error *error);
