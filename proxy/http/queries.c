/* The query routes: window, radius, nearest and pairs. */
#include "proxy/http/answer.h"
#include "proxy/http/endpoint.h"

struct reading {
    const struct source *source;
    struct query *query;
};

static bool render(struct exchange *exchange, struct job *job, struct text members,
                   struct error *error)
{
    (void)error;
    buffer_append_char(&exchange->out, '{');
    answer_write_members(&exchange->out, &job->lookup.result.answer);
    buffer_append(&exchange->out, members);
    buffer_append(&exchange->out, TEXT("}\n"));
    return true;
}

static bool read_parameter(void *context, struct text name, struct text value, struct error *error)
{
    const struct reading *reading = context;
    for (const struct extension *const *extension = reading->source->service->extensions;
         *extension; extension++) {
        if ((*extension)->takes_parameter && (*extension)->takes_parameter(reading->source, name)) {
            return true;
        }
    }
    return query_set(reading->query, name, value, error);
}

/* Few requests have an extension's parameter, so the extensions are asked only after a failure. */
static bool read_query(struct exchange *exchange, struct query *query, struct error *error)
{
    if (query_set_all(query, exchange->query_string, error)) {
        return true;
    }
    struct query fresh = query_of(query->kind, query->crs);
    query_free(query);
    *query = fresh;
    return exchange_parameters(exchange, read_parameter, &(struct reading){exchange->source, query},
                               error);
}

static void ask(struct exchange *exchange, enum query_kind kind)
{
    struct error error;
    struct query query = query_of(kind, exchange->source->config->space.crs);
    if (read_query(exchange, &query, &error) && query_check(&query, &error)) {
        exchange_answer(exchange, &query, MEDIA_GEOJSON, render);
    } else {
        query_free(&query);
        exchange_fail(exchange, &error);
    }
}

static void get_window(struct exchange *exchange)
{
    ask(exchange, QUERY_WINDOW);
}

static void get_radius(struct exchange *exchange)
{
    ask(exchange, QUERY_RADIUS);
}

static void get_nearest(struct exchange *exchange)
{
    ask(exchange, QUERY_NEAREST);
}

static void get_pairs(struct exchange *exchange)
{
    ask(exchange, QUERY_PAIRS);
}

static const struct endpoint endpoints[] = {
    {METHOD_GET, "/collections/{collection}/nearest", ON_PUBLIC, get_nearest},
    {METHOD_GET, "/collections/{collection}/radius", ON_PUBLIC, get_radius},
    {METHOD_GET, "/collections/{collection}/window", ON_PUBLIC, get_window},
    {METHOD_GET, "/collections/{collection}/pairs", ON_PUBLIC, get_pairs},
    {0},
};

const struct extension query_extension = {.endpoints = endpoints};
