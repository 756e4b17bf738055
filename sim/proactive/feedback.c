#include "sim/proactive/feedback.h"

static void follow_rate(struct feedback *feedback, double rate)
{
    if (feedback->has_rate && rate > feedback->rate * (1 + feedback->sensitivity)) {
        feedback->depth += feedback->depth < FEEDBACK_MAX_DEPTH;
    } else if (feedback->has_rate && rate < feedback->rate * (1 - feedback->sensitivity)) {
        feedback->depth -= feedback->depth > 0;
    }
    feedback->has_rate = true;
    feedback->rate = rate;
}

void feedback_observe(struct feedback *feedback, struct query_cost cost)
{
    query_cost_add(&feedback->recent, cost);
    if (++feedback->queries < feedback->period) {
        return;
    }
    double rate = query_cost_false_misses(feedback->recent);
    if (!isnan(rate)) {
        follow_rate(feedback, rate);
    }
    feedback->queries = 0;
    feedback->recent = (struct query_cost){0};
}
