#include "proxy/http/endpoint.h"
#include "proxy/route/route.h"
#include "proxy/route/visit.h"

const struct extension route_extension = {
    .claim = visit_claim, .open_source = route_open, .close_source = route_close};
