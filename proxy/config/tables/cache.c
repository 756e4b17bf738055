/* The settings of the cache as a whole, and of each collection's or route's part in it. */
#include "proxy/cache/cache.h"
#include "proxy/config/tables/server.h"
#include "upstream/http/headers.h"

#define YEAR_S (366 * 86400.0)

#define CACHE(key, type, member) SETTING(key, type, struct cache_settings, member)
static const struct setting cache_rows[] = {
    {CACHE("cache_size", BYTES, max_bytes),
     .help = "The memory for all cached data, with its indexes and bookkeeping."},
    {CACHE("max_entries", COUNT, max_entries),
     .help = "The most regions and covered areas; 0 for no bound but the size."},
    {CACHE("max_cached_features", COUNT, max_features),
     .help = "The most features; 0 for no bound but the size."},
    {CACHE("max_clients", COUNT, max_clients), .maximum = 1e8,
     .help = "How many clients' movements are remembered, for the policies that follow clients."},
    {CACHE("replacement", CHOICE, policy.replacement), .choices = replacement_names,
     .help = "What is evicted first: the least or most recently used, the farthest behind its "
             "client, or the least often used in its lifetime."},
    {CACHE("placement", CHOICE, policy.placement), .choices = placement_names,
     .help = "What is stored. `ad-hoc` keeps everything. The others keep what the client's next "
             "query should overlap (`spatial`), what should last until then (`temporal`), or both, "
             "with a fixed, steered or speed-dependent weight."},
    {CACHE("policy.overlap_threshold", NUMBER, policy.overlap_threshold),
     .help = "The least reach of a result worth storing, in distances to the next query."},
    {CACHE("policy.interval_smoothing", NUMBER, policy.interval_smoothing), .maximum = 1,
     .help = "The newest interval's share in a client's expected interval."},
    {CACHE("policy.speed_smoothing", NUMBER, policy.speed_smoothing), .maximum = 1,
     .help = "The newest speed's share in a client's expected speed."},
    {CACHE("policy.bound_step", NUMBER, policy.bound_step), .maximum = 1000,
     .help = "`bound`: how far one epoch moves the weight."},
    {CACHE("policy.bound_lower", NUMBER, policy.bound_lower), .maximum = 1,
     .help = "`bound`: the least share of results to discard."},
    {CACHE("policy.bound_upper", NUMBER, policy.bound_upper), .maximum = 1,
     .help = "`bound`: the greatest share of results to discard."},
    {CACHE("policy.bound_epoch", COUNT, policy.bound_epoch), .minimum = 1, .maximum = 1e9,
     .help = "`bound`: decisions per epoch."},
    {CACHE("policy.sqi_length", NUMBER, policy.sqi_length), .minimum = 0.001, .maximum = 1e9,
     .help = "`sqi`: the length in which the weight is measured."},
    {0},
};

static const char *const crs_names[] = {"lonlat", "planar", NULL};
static const char *const strategy_names[] = {"coverage", "history", "upstream", "off", NULL};

#define SPACE(key, type, member) SETTING(key, type, struct space_settings, member)
static const struct setting space_rows[] = {
    {SPACE("crs", CHOICE, crs), .choices = crs_names,
     .help = "Degrees with lengths in metres, or coordinates on a plane."},
    {SPACE("strategy", CHOICE, strategy), .choices = strategy_names,
     .help = "What answers rest on: areas known completely, regions estimated from past queries, "
             "the backend's regions alone, or nothing. On a route, `coverage` means `history`."},
    {SPACE("ttl", SECONDS, ttl_s), .maximum = 10 * YEAR_S,
     .help = "The greatest age of an answer. The backend's own lifetime may shorten it."},
    {SPACE("stale_while_revalidate", SECONDS, stale_while_revalidate_s), .maximum = YEAR_S,
     .help = "For this long after it expires, an answer is given at once, marked stale, and "
             "fetched again."},
    {SPACE("stale_if_error", SECONDS, stale_if_error_s), .maximum = YEAR_S,
     .help = "For this long after it expires, an answer is given, marked stale, if the backend "
             "fails."},
    {SPACE("history_size", COUNT, history_size), .maximum = 1e7,
     .help = "Past queries kept to found new regions on."},
    {SPACE("fetch_ahead", SWITCH, fetch_ahead),
     .help = "`coverage`: fetch whole grid cells, not only what the query lacks."},
    {SPACE("max_answer", COUNT, max_answer), .minimum = 1, .maximum = 1e8,
     .help = "The most features, or pairs, in one answer. More gets 422."},
    {SPACE("max_fetches", COUNT, max_fetches), .minimum = 1, .maximum = 1e6,
     .help = "The most fetches for one query. More gets 422."},
    {0},
};

#define SHARING(key, type, member) SETTING(key, type, struct sharing_settings, member)
static const struct setting sharing_rows[] = {
    {SHARING("public", SWITCH, is_public),
     .help = "The data is the same for everyone: `Authorization` and `Cookie` are dropped, and "
             "`Set-Cookie` does not stop a reply from being stored."},
    {SHARING("partition_by", LIST, partition_by),
     .help = "Request headers that go to the backend, such as `Authorization`. Only callers who "
             "agree in all of them share data."},
    {SHARING("client_max_age", SECONDS, client_max_age_s), .maximum = 10 * YEAR_S,
     .help = "The longest that HTTP caches downstream may keep an answer. They hear of no "
             "invalidation; with 0 they must ask each time."},
    {0},
};

static void cache_defaults(void *settings)
{
    *(struct cache_settings *)settings = cache_settings_default();
}

static bool check_cache(const void *settings, struct error *error)
{
    const struct policy_settings *policy = &((const struct cache_settings *)settings)->policy;
    return policy->bound_lower <= policy->bound_upper ||
           error_set(error, ERROR_INVALID, "policy.bound_lower is above policy.bound_upper");
}

static void space_defaults(void *settings)
{
    *(struct space_settings *)settings = space_settings_default();
}

static void sharing_defaults(void *settings)
{
    ((struct sharing_settings *)settings)->client_max_age_s = INFINITY;
}

static bool check_sharing(const void *settings, struct error *error)
{
    const char *const *names = ((const struct sharing_settings *)settings)->partition_by;
    struct header_list headers = {0};
    bool ok = true;
    for (; ok && names && *names; names++) {
        ok = header_list_add(&headers, text_of(*names), TEXT("x"), error);
    }
    header_list_free(&headers);
    if (!ok) {
        error_prefix(error, "partition_by");
    }
    return ok;
}

const struct setting_table cache_table = {"Cache", cache_rows, cache_defaults, check_cache};
const struct setting_table space_table = {"Caching", space_rows, space_defaults, NULL};
const struct setting_table sharing_table = {"Sharing between callers", sharing_rows,
                                            sharing_defaults, check_sharing};
