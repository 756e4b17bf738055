#include "sim/core/origin.h"
#include "sim/far/clients.h"

/* Our assumption: a remainder query is four numbers for each of its rectangles. */
#define BYTES_PER_BOX 16

static bool fetch_remainder(void *context, const struct fetch_request *request,
                            struct fetch_reply *reply, struct error *error)
{
    struct semantic_client *client = context;
    struct origin_backend origin = {.store = client->relation->store};
    struct span columns = relation_columns(client->side, query_footprint(request->query).parts[0]);
    for (size_t column = columns.first; column < columns.end; column++) {
        client->columns[column] = true;
    }
    bool fetched = origin_backend_fetch(&origin, request, reply, error);
    client->boxes++;
    client->tuples += origin.features;
    return fetched;
}

bool semantic_client_open(struct semantic_client *client, const struct trip *trip,
                          const struct relation *relation, struct error *error)
{
    *client = (struct semantic_client){.relation = relation, .side = trip->side};
    struct node_settings settings =
        node_settings_semantic(CRS_PLANAR, trip->cache_bytes / PAGE_BYTES * TUPLES_PER_PAGE);
    settings.cache.policy.replacement = trip->replacement;
    return node_open(&client->cache, &settings, fetch_remainder, client, error);
}

/* Neighbouring columns share a page, which is read once. */
static size_t count_pages(const struct semantic_client *client,
                          struct span (*pages_of)(size_t side, struct span columns))
{
    size_t count = 0;
    size_t read_to = 0;
    for (size_t column = 0; column < client->side; column++) {
        if (client->columns[column]) {
            struct span pages = pages_of(client->side, (struct span){column, column + 1});
            count += pages.end - (pages.first > read_to ? pages.first : read_to);
            read_to = pages.end;
        }
    }
    return count;
}

/* All the rectangles go to the server as one query. */
static void add_remainder_costs(const struct semantic_client *client, double costs[ACCESS_PATHS])
{
    size_t all = relation_data_pages(client->side, (struct span){0, client->side}).end;
    size_t wanted = count_pages(client, relation_data_pages);
    for (enum access_path path = 0; path < ACCESS_PATHS; path++) {
        size_t pages = path == ACCESS_SCAN ? all : wanted;
        size_t index = path == ACCESS_INDEX ? count_pages(client, relation_index_pages) : 0;
        costs[path] += cost_of_message(client->boxes * BYTES_PER_BOX) +
                       cost_of_reading(index + pages) +
                       cost_of_selecting(pages * TUPLES_PER_PAGE, client->tuples) +
                       cost_of_message(client->tuples * TUPLE_BYTES);
    }
}

bool semantic_client_ask(struct semantic_client *client, const struct query *query,
                         struct fetch_reply *reply, double costs[ACCESS_PATHS], struct error *error)
{
    memset(client->columns, 0, sizeof client->columns);
    client->boxes = 0;
    client->tuples = 0;
    if (!node_ask(&client->cache, query, reply, error)) {
        return false;
    }
    if (client->boxes > 0) {
        add_remainder_costs(client, costs);
    }
    for (enum access_path path = 0; path < ACCESS_PATHS; path++) {
        costs[path] += cost_of_selecting(reply->features.count, reply->features.count);
    }
    return true;
}
