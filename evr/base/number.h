/* Decimal numbers. The program never leaves the "C" locale. */
#pragma once

#include "evr/base/buffer.h"

#include <stdint.h>

/* The whole text as a finite decimal number, correctly rounded. No hex, spaces, inf or nan. */
bool number_parse(struct text text, double *number);

/* The whole text as digits that fit. */
bool number_parse_count(struct text text, uint64_t *count);

/* The fewest digits that read back as the same double; valid JSON if it is finite. */
void number_write(struct buffer *out, double number);

void number_write_count(struct buffer *out, uint64_t count);
