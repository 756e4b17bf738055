#include "proxy/config/tables/map.h"

static const struct setting rows[] = {
    {0},
};

const struct setting_table map_table = {.title = "Admin map", .rows = rows};
