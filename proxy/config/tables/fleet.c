#include "proxy/config/tables/fleet.h"

static const struct setting rows[] = {
    {0},
};

const struct setting_table fleet_table = {.title = "Fleet", .rows = rows};
