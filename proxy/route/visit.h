/* A client's request to a route, from its arrival to the reply. */
#pragma once

#include "proxy/http/exchange.h"

/* Takes the exchange if its path is a route's. */
bool visit_claim(struct exchange *exchange);
