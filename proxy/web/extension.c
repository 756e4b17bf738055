#include "proxy/http/endpoint.h"
#include "proxy/web/web.h"

/* A browser cannot send the token until the page has asked for it. */
static const struct endpoint endpoints[] = {
    {METHOD_GET, "/", ON_ADMIN | WITHOUT_TOKEN, web_get_page},
    {METHOD_GET, "/map/{id}", ON_ADMIN | WITHOUT_TOKEN, web_get_asset},
    {METHOD_GET, "/admin/map", ON_ADMIN, web_get_settings},
    {METHOD_GET, "/admin/density", ON_ADMIN, web_get_density},
    {0},
};

const struct extension map_extension = {.endpoints = endpoints};
