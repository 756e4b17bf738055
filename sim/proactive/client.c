#include "sim/proactive/client.h"

#include "evr/base/array.h"
#include "sim/proactive/index_cache.h"

#include <stdlib.h>

/* One query on its way through the paper's three stages. */
struct inquiry {
    struct proactive_client *client;
    const struct query *query;
    struct search_result local; /* nothing, if the whole query goes to the origin */
    struct remainder_reply reply;
    struct query_cost *cost;
};

static unsigned wanted_depth(const struct proactive_client *client)
{
    switch (client->form) {
    case FORM_FULL:
        return REMAINDER_FULL_FORM;
    case FORM_COMPACT:
        return 0;
    default:
        return client->feedback.depth;
    }
}

/* One saved object may also belong to a pair that the origin finds. */
static bool list_saved(const struct index_object_list *saved, struct index_number_list *have)
{
    for (size_t i = 0; i < saved->count; i++) {
        if (!array_push(have, saved->items[i].number)) {
            return false;
        }
    }
    if (have->count > 1) {
        qsort(have->items, have->count, sizeof(*have->items), index_compare_numbers);
    }
    return true;
}

static bool send_remainder(struct inquiry *inquiry, struct error *error)
{
    struct proactive_client *client = inquiry->client;
    struct remainder_request request = {.query = *inquiry->query,
                                        .version = client->version,
                                        .queue = inquiry->local.left,
                                        .depth = wanted_depth(client)};
    bool is_join = request.query.kind == QUERY_PAIRS;
    if (request.query.kind == QUERY_NEAREST) {
        request.query.k -= inquiry->local.objects.count;
    }
    bool ok =
        (!is_join || list_saved(&inquiry->local.objects, &request.have) || error_memory(error)) &&
        remainder_server_answer(client->server, &request, SIZE_MAX, &inquiry->reply, error);
    inquiry->cost->uplink += COST_QUERY_BYTES + request.have.count * COST_NUMBER_BYTES +
                             request.queue.count * COST_REFERENCE_BYTES * (is_join ? 2 : 1);
    inquiry->cost->support += inquiry->reply.forms.count * COST_NUMBER_BYTES +
                              inquiry->reply.entries.count * COST_ENTRY_BYTES;
    free(request.have.items);
    return ok;
}

static bool ask_origin(struct inquiry *inquiry, struct error *error)
{
    struct proactive_client *client = inquiry->client;
    if (inquiry->local.left.count > REMAINDER_MAX_QUEUE ||
        inquiry->local.objects.count > REMAINDER_MAX_QUEUE) {
        search_result_free(&inquiry->local);
    }
    bool ok = send_remainder(inquiry, error);
    if (ok && inquiry->reply.outdated) {
        search_result_free(&inquiry->local);
        holdings_free(&client->holdings);
        client->version = (struct index_version){0};
        client->restarts++;
        ok = send_remainder(inquiry, error);
    }
    if (ok) {
        client->version = inquiry->reply.version;
    }
    return ok;
}

static bool collect(struct inquiry *inquiry, const struct index_object_list *objects, bool saved,
                    struct feature_list *found)
{
    struct proactive_client *client = inquiry->client;
    for (size_t i = 0; i < objects->count; i++) {
        struct index_object object = objects->items[i];
        if (!object.feature) {
            continue;
        }
        struct holding *cached = holdings_find(&client->holdings, object.number);
        if (cached) {
            holdings_use(&client->holdings, cached);
        }
        size_t bytes = object_size(client->sizes, object.feature);
        query_cost_add(inquiry->cost, (struct query_cost){.result = bytes,
                                                          .saved = saved ? bytes : 0,
                                                          .cached = cached ? bytes : 0,
                                                          .received = saved ? 0 : bytes});
        if (!feature_list_add(found, feature_retain(object.feature))) {
            return false;
        }
    }
    return true;
}

static bool answer(struct inquiry *inquiry, struct feature_list *found, struct error *error)
{
    struct holdings *holdings = &inquiry->client->holdings;
    struct index_source source = index_cache_source(holdings);
    struct index_entry root = index_root(crs_world(inquiry->query->crs));
    bool has_root = holdings_find(holdings, INDEX_ROOT) != NULL;
    if (has_root && !search_run(&source, inquiry->query, &(struct search_task){root, root}, 1,
                                SIZE_MAX, &inquiry->local, error)) {
        return false;
    }
    if ((!has_root || inquiry->local.left.count > 0) && !ask_origin(inquiry, error)) {
        return false;
    }
    return (collect(inquiry, &inquiry->local.objects, true, found) &&
            collect(inquiry, &inquiry->reply.objects, false, found) &&
            index_cache_store(holdings, &inquiry->reply, inquiry->client->sizes)) ||
           error_memory(error);
}

bool proactive_client_ask(struct proactive_client *client, const struct query *query,
                          struct feature_list *found, struct query_cost *cost, struct error *error)
{
    holdings_begin_query(&client->holdings, query->crs, query->position,
                         query->has_velocity ? &query->velocity : NULL);
    struct inquiry inquiry = {client, query, .cost = cost};
    bool ok = answer(&inquiry, found, error);
    if (ok && client->form == FORM_ADAPTIVE) {
        feedback_observe(&client->feedback, *cost);
    }
    search_result_free(&inquiry.local);
    remainder_reply_free(&inquiry.reply);
    return ok;
}

void proactive_client_free(struct proactive_client *client)
{
    holdings_free(&client->holdings);
}
