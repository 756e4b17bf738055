/* An address to listen on: "127.0.0.1:8080", "[::1]:8080", "localhost:0", or ":8080" for all. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#include <netinet/in.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* It asks no name server: the host is an IP address or `localhost`. */
bool address_parse(const char *text, union address *address, struct error *error);

bool address_is_loopback(const union address *address);
bool address_is_wildcard(const union address *address);
socklen_t address_length(const union address *address);

void address_write_host(struct buffer *out, const union address *address);

/* With the port, as in a URL. */
void address_write(struct buffer *out, const union address *address);
