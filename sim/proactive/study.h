/* Everything that the proactive experiment measures with one seed. */
#pragma once

#include "sim/proactive/run.h"

enum {
    STUDY_MODELS = 3, /* SCHEME_PAG, SCHEME_SEM and SCHEME_APRO */
    STUDY_FORMS = 3,  /* from SCHEME_APRO on */
    STUDY_SIZES = 4,
    STUDY_DEFAULT_SIZE = 2,
    STUDY_DIRECTED = 0,
    STUDY_RANDOM = 1,
    STUDY_MOBILITIES = 2,
    STUDY_SCATTERS = 4,
    STUDY_DEFAULT_SCATTER = 2,
};

extern const double study_cache_percents[STUDY_SIZES];
/* The share of a generated world's points that lie outside towns. */
extern const double study_scattered_percents[STUDY_SCATTERS];

struct study {
    struct run_result directed[STUDY_MODELS];
    struct run_result sizes[STUDY_SIZES][STUDY_MODELS]; /* under random waypoints */
    struct run_result replacements[STUDY_MOBILITIES][REPLACEMENT_COUNT];
    struct run_result forms[STUDY_FORMS];
    bool has_scatters;
    struct run_result scatters[STUDY_SCATTERS][STUDY_MODELS]; /* as `directed`, in other worlds */
    struct audit audit;
};

/* Adds the seed's samples to the charts and the claims. */
void study_report(const struct study *study, size_t queries, struct report *report);
