/* The handlers behind the table in extension.c. */
#pragma once

#include "proxy/http/exchange.h"

/* reports.c */
void changes_get_reports(struct exchange *exchange);
void changes_get_forecasts(struct exchange *exchange);

/* edits.c */
void changes_put_item(struct exchange *exchange);
void changes_delete_item(struct exchange *exchange);
void changes_patch_items(struct exchange *exchange);

/* admin.c */
void changes_post_updates(struct exchange *exchange);
void changes_post_invalidate(struct exchange *exchange);

/* areas.c */
void changes_get_areas(struct exchange *exchange);

/* The area of a `bbox` parameter; the world if it is absent. */
static inline bool changes_read_bbox(enum crs crs, struct text value, struct area *area,
                                     struct error *error)
{
    *area = area_world(crs);
    return !value.bytes || area_parse(crs, value, area, error);
}

/* Leaves `*count` as it is if the parameter is absent. */
bool changes_read_count(const char *name, struct text value, uint64_t most, uint64_t *count,
                        struct error *error);

static inline bool changes_refuse_parameters(struct exchange *exchange, struct error *error)
{
    const char *const none[] = {NULL};
    return exchange_read_parameters(exchange, none, NULL, error);
}
