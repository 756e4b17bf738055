/* Dates and times of day, as traces give them. */
#pragma once

#include "evr/base/text.h"

/*
 * Seconds since 1970 from an ISO 8601 date and time, also with a space for the T, with the date as
 * 2024/03/31 or 31.03.2024, or with AM or PM. Without a zone it is UTC, and a time of day alone
 * falls on the first day. It refuses 01/02/2024, which could be either of two days.
 */
bool timestamp_parse(struct text text, double *seconds);
