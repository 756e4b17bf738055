#include "sim/proactive/cost.h"

#include "sim/core/link.h"

void query_cost_add(struct query_cost *total, struct query_cost part)
{
    total->result += part.result;
    total->saved += part.saved;
    total->cached += part.cached;
    total->received += part.received;
    total->support += part.support;
    total->uplink += part.uplink;
}

double query_cost_false_misses(struct query_cost cost)
{
    return cost.cached > 0 ? (double)(cost.cached - cost.saved) / (double)cost.cached : NAN;
}

double query_cost_response_s(struct query_cost cost, double bits_per_s)
{
    /* What was not saved waits for the request to go up; what is sent also waits its turn. */
    struct link link = {.bits_per_s = bits_per_s};
    double waits = (double)(cost.result - cost.saved) * link_duration(&link, cost.uplink) +
                   (double)cost.received * link_duration(&link, cost.received) / 2;
    return cost.result > 0 ? waits / (double)cost.result : NAN;
}
