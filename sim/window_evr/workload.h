/* What drives a system: the people of State College, or a trace. */
#pragma once

#include "sim/experiment.h"
#include "sim/trace/trace.h"
#include "sim/window_evr/system.h"

/* `settings.clients` people live in the town of `settings.seed` for so many days. */
bool evr_run_town(const struct evr_settings *settings, double spread, double days,
                  struct evr_outcome *outcome, struct error *error);

/* Runs may share it. */
struct evr_recording {
    struct store *store;
    struct trace trace;
};

/* From the options' data and trace. Free it in either case. */
bool evr_recording_read(struct evr_recording *recording, const struct experiment_options *options,
                        struct error *error);
void evr_recording_free(struct evr_recording *recording);

/* Plays the first `steps` steps. */
bool evr_run_recording(const struct evr_settings *settings, const struct evr_recording *recording,
                       size_t steps, struct evr_outcome *outcome, struct error *error);
