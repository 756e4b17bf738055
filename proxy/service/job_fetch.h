/* A job's fetches from a collection's backend, for the job's own use. */
#pragma once

#include "proxy/service/job.h"

/*
 * The kind under which a backend's 401, 403 and the like reach every query that waits for the
 * fetch. A refusal is no outage, so expired data must not answer in its place.
 */
#define BACKEND_REFUSAL ERROR_NOT_FOUND

/* The `send` of a job on a collection. */
void job_send_to_backend(struct job *job, struct fetch *fetch);
