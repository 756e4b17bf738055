#include "proxy/http/endpoint.h"
#include "proxy/http/ogc/ogc.h"

static const struct endpoint endpoints[] = {
    {METHOD_GET, "/collections/{collection}/items", ON_PUBLIC, ogc_serve_items},
    {METHOD_GET, "/collections/{collection}/items/{id}", ON_PUBLIC, ogc_serve_item},
    {METHOD_GET, "/collections/{collection}", ON_PUBLIC, ogc_serve_collection},
    {METHOD_GET, "/collections", ON_PUBLIC, ogc_serve_collections},
    {METHOD_GET, "/conformance", ON_PUBLIC, ogc_serve_conformance},
    {METHOD_GET, "/api", ON_PUBLIC, ogc_serve_api},
    {METHOD_GET, "/", ON_PUBLIC, ogc_serve_landing},
    {0},
};

const struct extension ogc_extension = {.endpoints = endpoints};
