#include "proxy/config/tables/coherence.h"

static const struct setting rows[] = {
    {0},
};

const struct setting_table coherence_table = {.title = "Changes and reports", .rows = rows};
