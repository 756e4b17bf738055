/*
 * Who may use the admin listener. With a token, whoever has it. Without one, whoever can reach the
 * loopback address, except a page from another site in the operator's browser: such a page cannot
 * choose Host, cannot hide Origin, and cannot send JSON without a preflight.
 */
#pragma once

#include "proxy/http/exchange.h"

/* False if it has refused the request. */
bool guard_admit(struct exchange *exchange, bool needs_token);

/* The name or address in a Host header, without the port; the absent slice if it is malformed. */
struct text guard_host_name(struct text host);

/* Whether an Authorization value carries the token. The time taken does not depend on the token. */
bool guard_has_token(struct text authorization, const char *token);
