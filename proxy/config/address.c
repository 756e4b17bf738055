#include "proxy/config/address.h"

#include "evr/base/number.h"

#include <arpa/inet.h>

static bool parse_host(struct text host, uint16_t port, union address *address)
{
    char name[INET6_ADDRSTRLEN];
    bool bracketed = host.length > 2 && host.bytes[0] == '[' && host.bytes[host.length - 1] == ']';
    if (bracketed) {
        host = (struct text){host.bytes + 1, host.length - 2};
    } else if (host.length == 0) {
        host = TEXT("0.0.0.0");
    } else if (text_is_caseless(host, "localhost")) {
        host = TEXT("127.0.0.1");
    }
    if (host.length >= sizeof name) {
        return false;
    }
    memcpy(name, host.bytes, host.length);
    name[host.length] = '\0';
    if (bracketed) {
        address->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        return inet_pton(AF_INET6, name, &address->v6.sin6_addr) == 1;
    }
    address->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
    return inet_pton(AF_INET, name, &address->v4.sin_addr) == 1;
}

bool address_parse(const char *text, union address *address, struct error *error)
{
    const char *colon = strrchr(text, ':');
    uint64_t port = 0;
    if (!colon || !number_parse_count(text_of(colon + 1), &port) || port > UINT16_MAX) {
        return error_set(error, ERROR_INVALID, "'%s' is not HOST:PORT with a port up to 65535",
                         text);
    }
    return parse_host((struct text){text, (size_t)(colon - text)}, (uint16_t)port, address) ||
           error_set(error, ERROR_INVALID,
                     "the host in '%s' is not an IPv4 address, an IPv6 address in brackets, or "
                     "localhost",
                     text);
}

bool address_is_loopback(const union address *address)
{
    if (address->any.sa_family == AF_INET) {
        return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    }
    return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

bool address_is_wildcard(const union address *address)
{
    if (address->any.sa_family == AF_INET) {
        return address->v4.sin_addr.s_addr == htonl(INADDR_ANY);
    }
    return IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr);
}

socklen_t address_length(const union address *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->v4 : sizeof address->v6;
}

void address_write_host(struct buffer *out, const union address *address)
{
    char name[INET6_ADDRSTRLEN];
    const void *host = address->any.sa_family == AF_INET ? (const void *)&address->v4.sin_addr
                                                         : &address->v6.sin6_addr;
    buffer_append_string(out, inet_ntop(address->any.sa_family, host, name, sizeof name));
}

void address_write(struct buffer *out, const union address *address)
{
    bool is_v6 = address->any.sa_family == AF_INET6;
    buffer_append_string(out, is_v6 ? "[" : "");
    address_write_host(out, address);
    buffer_append_string(out, is_v6 ? "]:" : ":");
    number_write_count(out, ntohs(is_v6 ? address->v6.sin6_port : address->v4.sin_port));
}
