/*
 * Cross-origin requests on the public listener. An origin that is listed by name may use any
 * method, with credentials. `*` lets any page read collections, and no more: not write, and not
 * read a route, whose backend has a policy of its own.
 */
#pragma once

struct connection;

/* Adds the headers for the request's Origin, or for its preflight, if that origin is allowed. */
void cors_add_headers(struct connection *connection);
