#include "sim/core/link.h"

#include "sim/core/draw.h"

double link_duration(const struct link *link, size_t bytes)
{
    return (double)bytes * 8 / link->bits_per_s;
}

double link_send(struct link *link, double now, size_t bytes)
{
    link->free_at = greater(link->free_at, now) + link_duration(link, bytes);
    link->bytes += bytes;
    link->messages++;
    return link->free_at + link->latency_s;
}

struct connection connection_start(struct random random, double mean_up_s, double mean_down_s)
{
    struct connection connection = {random, mean_up_s, mean_down_s, 0, 0};
    if (mean_down_s <= 0) {
        connection.down_from = connection.down_until = INFINITY;
    }
    return connection;
}

double connection_next_up(struct connection *connection, double now)
{
    while (now >= connection->down_until) {
        connection->down_from =
            connection->down_until + draw_exponential(&connection->random, connection->mean_up_s);
        connection->down_until =
            connection->down_from + draw_exponential(&connection->random, connection->mean_down_s);
    }
    return now < connection->down_from ? now : connection->down_until;
}
