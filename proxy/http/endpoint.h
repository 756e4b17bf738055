/* A row of a route table. Extensions bring their own tables (proxy/service/extension.h). */
#pragma once

#include "proxy/http/exchange.h"

enum endpoint_flags {
    ON_PUBLIC = 1,
    ON_ADMIN = 2,       /* behind the token, and the guard against other sites' pages */
    ONLY_ORIGIN = 4,    /* absent from `nearside serve` */
    ONLY_WRITABLE = 8,  /* 405 except on `nearside origin --writable` */
    WITHOUT_TOKEN = 16, /* with ON_ADMIN: it shows nothing that the token protects */
};

/*
 * A path's segments are literal, or one of:
 *   {collection}  sets exchange->source; an unknown name gets 404
 *   {id}          any one segment: exchange->capture, decoded
 *   {rest}        all that is left: exchange->capture, decoded
 *
 * The admin listener also serves every public endpoint under /admin/public, so that its pages can
 * run queries from their own origin.
 */
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order in which a row reads
struct endpoint {
    unsigned methods; /* METHOD_GET brings HEAD with it */
    const char *path; /* "/collections/{collection}/items/{id}" */
    unsigned flags;
    void (*handle)(struct exchange *exchange);
};

extern const struct extension query_extension;
extern const struct extension admin_extension;
extern const struct extension ogc_extension;
extern const struct extension changes_extension;
extern const struct extension proactive_extension;
extern const struct extension route_extension;
extern const struct extension fleet_extension;
extern const struct extension map_extension;

/* All of the above, ending in NULL. */
extern const struct extension *const http_extensions[];
