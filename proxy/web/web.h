/* The routes that the admin map has to itself. */
#pragma once

#include "proxy/http/exchange.h"

void web_get_page(struct exchange *exchange);
void web_get_asset(struct exchange *exchange);
void web_get_settings(struct exchange *exchange);
void web_get_density(struct exchange *exchange);
