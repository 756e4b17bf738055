#include "proxy/http/endpoint.h"

const struct extension *const http_extensions[] = {
    &query_extension, &admin_extension,   &ogc_extension,
    &route_extension, &changes_extension, &proactive_extension,
    &fleet_extension, &map_extension,     NULL,
};
