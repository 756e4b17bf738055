/* The admin listener's own endpoints. They run on the control thread. */
#pragma once

#include "proxy/http/endpoint.h"

void admin_get_stats(struct exchange *exchange);
void admin_get_metrics(struct exchange *exchange);
void admin_get_regions(struct exchange *exchange);
void admin_post_seed(struct exchange *exchange);
