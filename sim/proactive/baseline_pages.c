#include "sim/core/origin.h"
#include "sim/proactive/baselines.h"

bool baseline_evaluate(const struct query *query, const struct feature_list *candidates,
                       struct feature_list *found, struct error *error)
{
    struct answer answer;
    answer_begin(&answer, query);
    for (size_t i = 0; i < candidates->count; i++) {
        answer_offer(&answer, candidates->items[i]);
    }
    bool ok = answer_finish(&answer, SIZE_MAX, error) && origin_list_answer(&answer, found, error);
    answer_free(&answer);
    return ok;
}

bool baseline_ask_origin(struct store *store, const struct query *query, struct feature_list *found,
                         struct error *error)
{
    struct fetch_reply reply = fetch_reply_empty();
    bool ok = store_answer(store, query, false, SIZE_MAX, &reply, error) &&
              baseline_evaluate(query, &reply.features, found, error);
    fetch_reply_free(&reply);
    return ok;
}

/* A page is only a size here: the origin names the results, so it has no say in the answer. */
static bool take_page(struct baseline_client *client, const struct feature *feature,
                      struct query_cost *cost)
{
    struct holding *page =
        holdings_admit(&client->holdings, table_hash(feature_id(feature), 0), NULL);
    if (!page) {
        return false;
    }
    size_t bytes = object_size(client->sizes, feature);
    bool cached = page->use.bytes > 0;
    query_cost_add(cost, (struct query_cost){.result = bytes,
                                             .cached = cached ? bytes : 0,
                                             .received = cached ? 0 : bytes,
                                             .support = cached ? COST_NUMBER_BYTES : 0});
    holdings_resize(&client->holdings, page, feature_bounds(feature), bytes);
    return true;
}

bool baseline_ask_pages(struct baseline_client *client, const struct query *query,
                        struct feature_list *found, struct query_cost *cost, struct error *error)
{
    holdings_begin_query(&client->holdings, query->crs, query->position,
                         query->has_velocity ? &query->velocity : NULL);
    cost->uplink = COST_QUERY_BYTES + client->holdings.count * COST_NUMBER_BYTES;
    bool ok = baseline_ask_origin(client->store, query, found, error);
    for (size_t i = 0; ok && i < found->count; i++) {
        ok = take_page(client, found->items[i], cost) || error_memory(error);
    }
    return (holdings_trim(&client->holdings) || error_memory(error)) && ok;
}
