/*
 * Rewrites a filter for another server. The result must accept every feature that the filter
 * passes, whatever that server's collation, coercion or rounding; it may accept more, since the
 * filter is applied again here. So negations are moved to the leaves, and only these are kept:
 *
 *   - equality with a plain string, on a text field. Ignoring case or padding only adds matches;
 *     an order or an inequality would lose some.
 *   - comparisons with whole numbers, on an integer field. A float may print as another number than
 *     the one that is compared. A null may print as 0, so a comparison that 0 passes is not kept.
 *
 * Any other leaf becomes "true".
 */
#pragma once

#include "upstream/backends/dialect.h"

/* Whether anything of the filter would be left, and the settings and the server allow it. */
bool pushdown_is_possible(const struct ask *ask, const struct filter *filter);

/* These append `ask->filter`, for which that holds. */

/* In the syntax that CQL2 text and SQL share. */
void pushdown_write_text(struct buffer *out, const struct ask *ask);

/* As one element of OGC Filter Encoding 2.0, in the default namespace. */
void pushdown_write_xml(struct buffer *out, const struct ask *ask);
