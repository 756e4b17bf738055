#include "proxy/http/endpoint.h"

static const struct endpoint endpoints[] = {
    {0},
};

const struct extension map_extension = {.endpoints = endpoints};
