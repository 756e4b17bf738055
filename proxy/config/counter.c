#include "proxy/config/counter.h"

const struct counter_row counter_rows[COUNTER_KINDS] = {
#define COUNTER(constant, name, flags, help) {name, flags, help},
#include "proxy/config/counters/all.def"
#undef COUNTER
};
