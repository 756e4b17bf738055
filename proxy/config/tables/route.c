#include "proxy/config/tables/route.h"

static const struct setting rows[] = {
    {0},
};

const struct setting_table route_table = {.title = "Route", .rows = rows};
