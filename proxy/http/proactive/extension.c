/* POST /collections/{collection}/remainder on the origin. */
#include "proxy/http/endpoint.h"
#include "proxy/http/proactive/reply.h"
#include "proxy/http/proactive/request.h"
#include "upstream/proactive/server.h"

#include <stdlib.h>

struct proactive_source {
    struct remainder_server *server;
};

struct outcome {
    bool outdated;
};

static bool open_source(struct source *source, struct error *error)
{
    struct store *store = source->backend ? backend_store(source->backend) : NULL;
    if (!store) {
        return true;
    }
    /* Each loading of a file gets its own epoch, since the file may have changed. */
    uint64_t epoch = 0;
    int status = uv_random(NULL, NULL, &epoch, sizeof(epoch), 0, NULL);
    if (status != 0) {
        return error_set(error, ERROR_SYSTEM, "no random bytes: %s", uv_strerror(status));
    }
    struct proactive_source *proactive = malloc(sizeof(*proactive));
    if (!proactive || !(proactive->server = remainder_server_new(store, epoch))) {
        free(proactive);
        return error_memory(error);
    }
    source->proactive = proactive;
    return true;
}

static void close_source(struct source *source)
{
    if (source->proactive) {
        remainder_server_free(source->proactive->server);
        free(source->proactive);
        source->proactive = NULL;
    }
}

static bool answer_remainder(struct exchange *exchange, struct error *error)
{
    const struct source *source = exchange->source;
    struct outcome *outcome = exchange->state;
    struct remainder_request request = {0};
    struct remainder_reply reply = {0};
    bool ok = remainder_request_parse(exchange->body, source->config->space.crs, &request, error) &&
              remainder_server_answer(source->proactive->server, &request,
                                      source->config->space.max_answer, &reply, error);
    outcome->outdated = reply.outdated;
    if (ok && !reply.outdated) {
        remainder_reply_write(&exchange->out, &reply);
    }
    remainder_reply_free(&reply);
    remainder_request_free(&request);
    return ok;
}

static void send_reply(struct exchange *exchange)
{
    const struct outcome *outcome = exchange->state;
    if (outcome->outdated) {
        exchange_problem(exchange, 409,
                         "the index has changed since that version; drop every cached node and "
                         "object, and send the whole query without 'version', 'queue' and 'have'");
    } else {
        exchange_reply(exchange, 200, MEDIA_JSON);
    }
}

static void handle_remainder(struct exchange *exchange)
{
    if (!exchange->source->proactive) {
        exchange_problem(exchange, 404,
                         "only a collection that is loaded from a file has an index");
    } else if (exchange->query_string.length > 0) {
        exchange_problem(exchange, 400, "a remainder takes no URL parameters: they go in 'query'");
    } else if (exchange->body.length > REMAINDER_MAX_BODY_BYTES) {
        exchange_problem(exchange, 413, "the body is over the limit of %d bytes",
                         REMAINDER_MAX_BODY_BYTES);
    } else if (exchange_keep(exchange, sizeof(struct outcome), NULL)) {
        exchange_offload(exchange, answer_remainder, send_reply);
    }
}

static const struct endpoint endpoints[] = {
    {METHOD_POST, "/collections/{collection}/remainder", ON_PUBLIC | ONLY_ORIGIN, handle_remainder},
    {0},
};

const struct extension proactive_extension = {
    .endpoints = endpoints, .open_source = open_source, .close_source = close_source};
