/* A query that is forwarded is the query that was asked. The first byte picks kind and system. */
#include "evr/query/query.h"

#include <stdlib.h>

static void check_round_trip(const struct query *query)
{
    struct buffer written = {0};
    struct buffer rewritten = {0};
    struct query again = query_of(query->kind, query->crs);
    struct error error;
    query_write_parameters(&written, query);
    bool read = query_set_all(&again, buffer_text(&written), &error) && query_check(&again, &error);
    query_write_parameters(&rewritten, &again);
    if (read ? !text_equal(buffer_text(&written), buffer_text(&rewritten))
             : !strstr(error.message, "limit of")) {
        abort();
    }
    struct area footprint = query_footprint(query);
    if (!area_contains(&footprint, query->position)) {
        abort();
    }
    query_free(&again);
    buffer_free(&written);
    buffer_free(&rewritten);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0) {
        return 0;
    }
    struct text text = {(const char *)data + 1, size - 1};
    struct query query = query_of(data[0] % 4, data[0] / 4 % 2);
    struct error error;
    struct area area;
    if (query_set_all(&query, text, &error) && query_check(&query, &error)) {
        check_round_trip(&query);
    }
    area_parse(query.crs, text, &area, &error);
    query_free(&query);
    return 0;
}
