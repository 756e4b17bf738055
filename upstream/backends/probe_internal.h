/* What the steps of a probe share. */
#pragma once

#include "upstream/backends/internal.h"
#include "upstream/backends/page.h"
#include "upstream/backends/probe.h"

struct probe {
    struct backend *backend;
    struct http_client *client;
    struct probe_report *report;
    struct backend_settings settings; /* the backend's, as corrected so far */
    struct ask ask;                   /* what brought the sample */
    struct page sample;               /* sorted by id; never empty */
};

/* Sends one request and reads the reply into an empty page. */
bool probe_ask(struct probe *probe, const struct ask *ask, struct page *page, struct error *error);

/* Whether the page has a feature at the same place with the same properties. */
bool probe_finds(const struct page *page, const struct feature *feature);

#define probe_note(probe, ...) buffer_printf(&(probe)->report->findings, __VA_ARGS__)
#define probe_advise(probe, ...) buffer_printf(&(probe)->report->settings, __VA_ARGS__)

/* probe_features.c */
bool probe_ids(struct probe *probe, struct error *error);
void probe_rounding(struct probe *probe);
bool probe_filters(struct probe *probe, struct error *error);
