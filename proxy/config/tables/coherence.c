#include "proxy/config/tables/coherence.h"

#include "evr/query/selection.h"

#include <stddef.h>
#include <stdlib.h>

#define ROW(key, kind, member) SETTING(key, kind, struct coherence_settings, member)

static const char *const details[] = {"auto", "full", "areas", "off", NULL};

static const struct setting rows[] = {
    {ROW("follow", SWITCH, follow),
     .help = "Subscribe to a `native` backend's reports. While its feed is lost the cache is "
             "emptied and bypassed, so turn this off to serve stale answers during an outage."},
    {ROW("follow_timeout", SECONDS, follow_timeout_s), .minimum = 0.1, .maximum = 3600,
     .help = "The silence after which the feed counts as lost. Keep it well above the backend's "
             "`reports.heartbeat`."},
    {ROW("reports.detail", CHOICE, detail), .choices = details,
     .help = "What a subscriber learns: the whole update, only where it happened, or nothing. "
             "`auto` is `full` for `file` and `native` backends without `partition_by` and for "
             "data that is declared public, and otherwise `areas`."},
    {ROW("reports.interval", SECONDS, interval_s), .minimum = 0.001, .maximum = 3600,
     .help = "The time between batches on a stream."},
    {ROW("reports.heartbeat", SECONDS, heartbeat_s), .minimum = 0.01, .maximum = 3600,
     .help = "The longest that a stream goes without a batch, if need be an empty one."},
    {ROW("reports.window", SECONDS, window_s), .minimum = 0.1, .maximum = 604800,
     .help = "How long reports are kept for clients that were away. Query and update rates are "
             "averaged over the same time."},
    {ROW("reports.log_size", BYTES, max_log_bytes), .minimum = 1024, .maximum = 0x1p34,
     .help = "The memory for the reports that are kept."},
    {ROW("reports.max_areas", COUNT, max_areas), .minimum = 1, .maximum = 1e8,
     .help = "Areas in the PR-tree, of about 100 bytes each. A full tree widens its areas."},
    {ROW("reports.section_size", NUMBER, section_size), .minimum = 1e-6, .maximum = 1e12,
     .unit = "metres or planar units",
     .help = "The side of the sections in which queries and updates are counted."},
    {ROW("reports.max_update_rate", NUMBER, max_update_rate), .unit = "per second and section",
     .help = "An answer on ground that changes more often than this is `discarded`."},
    {ROW("reports.min_query_rate", NUMBER, min_query_rate), .unit = "per second and section",
     .help = "An answer on ground that is queried less often than this is `discarded`."},
    {ROW("forecast.properties", STRING, forecast),
     .help = "Numeric properties to model, comma-separated. Needs reports in `full`."},
    {ROW("forecast.step", SECONDS, forecast_step_s), .minimum = 0.001, .maximum = 604800,
     .help = "The models' time step. Set it to the time between readings."},
    {ROW("forecast.confidence", NUMBER, forecast_confidence), .minimum = 0.5, .maximum = 0.9999,
     .help = "The probability that the bound of a forecast is meant to hold with."},
    {ROW("forecast.misses", COUNT, forecast_misses), .minimum = 1, .maximum = 1e6,
     .help = "A model is replaced once this many readings have fallen outside its bound."},
    {ROW("forecast.max_series", COUNT, max_forecasts), .minimum = 1, .maximum = 1e7,
     .help = "Series to model, each one property of one feature. Others get ordinary reports."},
    {0},
};

static void set_defaults(void *settings)
{
    *(struct coherence_settings *)settings = coherence_settings_default();
}

static bool check(const void *context, struct error *error)
{
    const struct coherence_settings *settings = context;
    if (settings->window_s < 2 * settings->interval_s) {
        return error_set(error, ERROR_INVALID,
                         "reports.window must be at least twice reports.interval");
    }
    if (!settings->forecast) {
        return true;
    }
    char *selection = selection_parse(text_of(settings->forecast), error);
    if (!selection) {
        error_prefix(error, "forecast.properties");
        return false;
    }
    free(selection);
    return true;
}

const struct setting_table coherence_table = {
    .title = "Changes and reports", .rows = rows, .defaults = set_defaults, .check = check};
