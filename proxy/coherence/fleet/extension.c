#include "proxy/http/endpoint.h"

static const struct endpoint endpoints[] = {
    {0},
};

const struct extension fleet_extension = {.endpoints = endpoints};
