/* A progress bar on stderr. It draws only on a terminal, and only once work has taken a while. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct progress {
    const char *label; /* the caller's; it may change between updates */
    double started_s;
    double drawn_s;
    bool enabled;
    bool visible;
};

struct progress progress_start(const char *label);

/* Cheap enough to call for every step: it redraws ten times a second at most. */
void progress_update(struct progress *progress, size_t done, size_t total);

/* Takes the bar off the screen, at the end or before other output. An update brings it back. */
void progress_clear(struct progress *progress);
