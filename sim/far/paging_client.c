#include "sim/core/origin.h"
#include "sim/far/clients.h"

#include <stdlib.h>

/* Our assumption: a request is the page's number. */
#define PAGE_REQUEST_BYTES 4

static struct span all_pages(const struct paging_client *client)
{
    return relation_data_pages(client->side, (struct span){0, client->side});
}

bool paging_client_open(struct paging_client *client, const struct trip *trip,
                        const struct relation *relation, struct error *error)
{
    size_t side = trip->side;
    *client = (struct paging_client){.side = side, .path = trip->path};
    client->tuples = calloc(side * side, sizeof *client->tuples);
    client->page_bounds = calloc(all_pages(client).end, sizeof *client->page_bounds);
    if (!client->tuples || !client->page_bounds ||
        !page_cache_init(&client->cache, trip->cache_bytes / PAGE_BYTES, trip->replacement)) {
        return error_memory(error);
    }
    for (size_t i = 0; i < side * side; i++) {
        client->tuples[i] = relation->tuples.items[i / side * relation->side + i % side];
        struct box *bounds = &client->page_bounds[i / TUPLES_PER_PAGE];
        *bounds = box_union(i % TUPLES_PER_PAGE == 0 ? BOX_EMPTY : *bounds,
                            feature_bounds(client->tuples[i]));
    }
    return true;
}

/* The index's pages are numbered after the data's. */
static struct page server_page(const struct paging_client *client, size_t number)
{
    size_t first = number * TUPLES_PER_PAGE;
    size_t total = client->side * client->side;
    if (first >= total) {
        return (struct page){.number = number, .bounds = BOX_EMPTY};
    }
    return (struct page){number, client->tuples + first,
                         total - first < TUPLES_PER_PAGE ? total - first : TUPLES_PER_PAGE,
                         client->page_bounds[number]};
}

static void read_page(struct paging_client *client, size_t number, struct answer *answer,
                      double *cost)
{
    const struct page *page = page_cache_read(&client->cache, number);
    if (!page) {
        page = page_cache_store(&client->cache, server_page(client, number));
        *cost +=
            cost_of_message(PAGE_REQUEST_BYTES) + cost_of_reading(1) + cost_of_message(PAGE_BYTES);
    }
    *cost += cost_of_selecting(page->count, 0);
    /* The modelled client tests every tuple; the emulator need not. */
    if (area_intersects(&answer->footprint, page->bounds)) {
        for (size_t i = 0; i < page->count; i++) {
            answer_offer(answer, page->features[i]);
        }
    }
}

bool paging_client_ask(struct paging_client *client, const struct query *query,
                       struct fetch_reply *reply, double costs[ACCESS_PATHS], struct error *error)
{
    struct answer answer;
    answer_begin(&answer, query);
    struct span columns = relation_columns(client->side, answer.footprint.parts[0]);
    struct span index = client->path == ACCESS_INDEX ? relation_index_pages(client->side, columns)
                                                     : (struct span){0};
    struct span data = client->path == ACCESS_SCAN ? all_pages(client)
                                                   : relation_data_pages(client->side, columns);
    double *cost = &costs[client->path];
    for (size_t page = index.first; page < index.end; page++) {
        read_page(client, all_pages(client).end + page, &answer, cost);
    }
    for (size_t page = data.first; page < data.end; page++) {
        read_page(client, page, &answer, cost);
    }
    bool answered = answer_finish(&answer, SIZE_MAX, error) &&
                    origin_list_answer(&answer, &reply->features, error);
    *cost += cost_of_selecting(0, answer.count);
    answer_free(&answer);
    return answered;
}

void paging_client_close(struct paging_client *client)
{
    free(client->tuples);
    free(client->page_bounds);
    page_cache_free(&client->cache);
}
