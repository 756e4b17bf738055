/* A remainder query's body, from the parser through the search to the reply, which must be JSON. */
#include "evr/base/json.h"
#include "proxy/http/proactive/reply.h"
#include "proxy/http/proactive/request.h"
#include "sim/core/origin.h"
#include "upstream/proactive/server.h"

#include <stdlib.h>

/* Its version is "7-1". */
static struct remainder_server *make_server(enum crs crs)
{
    struct feature_list features = {0};
    for (uint64_t id = 0; id < 60; id++) {
        struct point at = {(double)(id % 7), (double)(id % 8)};
        origin_add_point(&features, id, at, TEXT("{\"a\":1}"), NULL);
    }
    struct text line = TEXT("{\"type\":\"LineString\",\"coordinates\":[[0,0],[5,3]]}");
    feature_list_add(&features, feature_assemble(TEXT("\"line\""), line, TEXT("{}"), NULL));
    return remainder_server_new(store_new_with_fanout(crs, &features, 4, NULL), 7);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct remainder_server *servers[2];
    for (enum crs crs = CRS_LONLAT; crs <= CRS_PLANAR; crs++) {
        servers[crs] = servers[crs] ? servers[crs] : make_server(crs);
        struct remainder_request request = {0};
        struct remainder_reply reply = {0};
        struct buffer out = {0};
        struct error error = {0};
        if (remainder_request_parse((struct text){(const char *)data, size}, crs, &request,
                                    &error) &&
            remainder_server_answer(servers[crs], &request, 500, &reply, &error)) {
            remainder_reply_write(&out, &reply);
            if (!json_check(buffer_text(&out), &(struct text){0}, NULL)) {
                abort();
            }
        } else if (error.kind != ERROR_INVALID && error.kind != ERROR_TOO_LARGE) {
            abort();
        }
        buffer_free(&out);
        remainder_reply_free(&reply);
        remainder_request_free(&request);
    }
    return 0;
}
