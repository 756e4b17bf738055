#include "proxy/http/endpoint.h"

static const struct endpoint endpoints[] = {
    {0},
};

const struct extension route_extension = {.endpoints = endpoints};
