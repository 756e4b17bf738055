/* Running a client's query on a source, under HTTP's caching rules. */
#pragma once

#include "proxy/http/exchange.h"

/*
 * Appends the body for job->lookup.result to exchange->out, and may add headers. `members` are
 * further members for the FeatureCollection, such as `validity`, each with a comma before it. For a
 * large answer it runs on a pool thread.
 */
typedef bool answer_renderer(struct exchange *exchange, struct job *job, struct text members,
                             struct error *error);

/*
 * Runs any query on exchange->source and replies: with what `renderer` writes, or with the problem.
 * It takes over the query's members. `content_type` must outlive the exchange.
 */
void exchange_answer(struct exchange *exchange, struct query *query, const char *content_type,
                     answer_renderer *renderer);

/* The steps of exchange_answer, for handlers that need more say. */

/*
 * A job on exchange->source, with `partition`, `forwarded`, `bypass` and `cached_only` set from the
 * request's headers, and the exchange as its `context`. If it fails, it replies and returns NULL.
 */
struct job *exchange_job(struct exchange *exchange);

/*
 * In the job's `done`, before the reply: adds Cache-Status, and unless `failed` also Age,
 * Cache-Control and Vary. It puts the exchange into the latency histograms and the access log.
 */
void exchange_describe_job(struct exchange *exchange, const struct job *job, bool failed);
