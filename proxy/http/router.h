/* Finds a request's endpoint in the extensions' tables. */
#pragma once

#include "proxy/http/endpoint.h"

enum method router_method(const char *name);

/* Calls the handler, or replies: to OPTIONS, with 404 or 405, or with the guard's refusal. */
void router_dispatch(struct exchange *exchange);
