#include "proxy/route/stencil.h"

#include "evr/base/number.h"
#include "evr/base/table.h"
#include "proxy/route/fields.h"

#include <stdlib.h>

/* A payload is this, the headers, the body and the holes, none of them aligned. */
struct head {
    struct point position;
    uint64_t identity;
    size_t header_bytes;
    size_t body_bytes;
    size_t hole_count;
    bool has_body_holes;
    bool has_distances;
};

/* These are for the caller whose request fetched the reply. */
static const char *const personal[] = {"Set-Cookie", "Set-Cookie2", "Authentication-Info", "Age",
                                       NULL};
/* These are part of the answer. */
static const char *const compared[] = {"Content-Type", "Content-Language", "Content-Range",
                                       "X-Total-Count", NULL};

static struct head head_of(struct text payload)
{
    struct head head;
    memcpy(&head, payload.bytes, sizeof head);
    return head;
}

static void write_field(struct buffer *out, const struct header *header)
{
    buffer_append(out, (struct text){header->name, strlen(header->name) + 1});
    buffer_append(out, (struct text){header->value, strlen(header->value) + 1});
}

static void write_headers(const struct header_list *headers, struct fetch_reply *reply)
{
    for (const struct header *at = headers->items; at < headers->items + headers->count; at++) {
        if (!fields_is_listed(personal, text_of(at->name))) {
            write_field(&reply->payload, at);
        }
        if (fields_is_listed(compared, text_of(at->name))) {
            write_field(&reply->identity, at);
        }
    }
    buffer_append_char(&reply->identity, '\0');
}

/* The numbers in these are no coordinates, whatever they are equal to. */
static void cut_headers(struct holes *holes, struct text block)
{
    static const char *const plain[] = {
        "Date", "Expires", "Last-Modified", "Cache-Control", "Via", "Server", NULL};
    for (const char *name = block.bytes; name < block.bytes + block.length;) {
        struct text value = text_of(name + strlen(name) + 1);
        if (!fields_is_listed(plain, text_of(name)) && !fields_is_listed(compared, text_of(name))) {
            holes_cut_header(holes, value);
        }
        name = value.bytes + value.length + 1;
    }
}

/* Adding the holes may move the payload, and the readings with it. */
static bool seal(struct buffer *payload, struct head head, const struct holes *holes,
                 struct readings *readings)
{
    uintptr_t before = (uintptr_t)payload->bytes;
    head.hole_count = holes->count;
    for (size_t i = 0; i < holes->count; i++) {
        head.has_body_holes |= holes->items[i].start >= head.header_bytes;
        head.has_distances |= holes->items[i].kind == HOLE_DISTANCE;
    }
    memcpy(payload->bytes, &head, sizeof head);
    buffer_append(payload,
                  (struct text){(const char *)holes->items, holes->count * sizeof *holes->items});
    for (size_t i = 0; !payload->failed && i < readings->count; i++) {
        struct text *distance = &readings->items[i].distance;
        distance->bytes = payload->bytes + ((uintptr_t)distance->bytes - before);
    }
    return !payload->failed;
}

bool stencil_cut(const struct route_settings *settings, const struct query *query,
                 const struct header_list *headers, struct text body, struct fetch_reply *reply,
                 struct readings *readings, struct error *error)
{
    struct buffer *payload = &reply->payload;
    struct head head = {.position = query->position, .body_bytes = body.length};
    *readings = (struct readings){0};
    buffer_append(payload, (struct text){(const char *)&head, sizeof head});
    write_headers(headers, reply);
    head.header_bytes = payload->length - sizeof head;
    buffer_append(payload, body);
    if (payload->failed) {
        return error_memory(error);
    }
    struct holes holes = {.base = payload->bytes + sizeof head, .position = query->position};
    struct body_facts facts;
    cut_headers(&holes, (struct text){holes.base, head.header_bytes});
    bool cut =
        body_read(settings, query, (struct text){holes.base + head.header_bytes, body.length},
                  &holes, &reply->identity, &facts, error);
    *readings = facts.readings;
    reply->matched = facts.matched;
    reply->reach = facts.reach;
    head.identity = table_hash(buffer_text(&reply->identity), 0);
    cut = cut && (seal(payload, head, &holes, readings) || error_memory(error));
    free(holes.items);
    return cut;
}

uint64_t stencil_identity(struct text payload)
{
    return head_of(payload).identity;
}

bool stencil_has_body_holes(struct text payload)
{
    return head_of(payload).has_body_holes;
}

bool stencil_needs_gauge(struct text payload, struct point position)
{
    struct head head = head_of(payload);
    return head.has_distances && !point_equal(head.position, position);
}

struct filling {
    struct head head;
    const char *text;
    const char *holes;
    size_t next_hole;
    struct point position;
    const struct gauge *gauge;
    struct printed previous;
};

static void write_coordinate(struct buffer *out, double coordinate, int decimals)
{
    if (decimals == ALL_DECIMALS) {
        number_write(out, coordinate);
    } else {
        buffer_printf(out, "%.*f", decimals, coordinate);
    }
}

static bool fill_hole(struct filling *filling, const struct hole *hole, struct buffer *out)
{
    struct point position = filling->position;
    bool is_coordinate = hole->kind == HOLE_X || hole->kind == HOLE_Y;
    if ((is_coordinate || hole->kind == HOLE_DISTANCE) &&
        point_equal(position, filling->head.position)) {
        buffer_append(out, (struct text){filling->text + hole->start, hole->length});
    } else if (is_coordinate) {
        write_coordinate(out, hole->kind == HOLE_X ? position.x : position.y, hole->decimals);
    } else if (hole->kind == HOLE_DISTANCE) {
        return gauge_print(filling->gauge, position, hole->place, &filling->previous, out);
    } else if (hole->kind != HOLE_EMPTY) {
        buffer_append(out, hole->kind == HOLE_ZERO ? TEXT("0") : TEXT("false"));
    }
    return true;
}

static bool fill_part(struct filling *filling, size_t at, size_t end, struct buffer *out)
{
    for (struct hole hole; filling->next_hole < filling->head.hole_count; filling->next_hole++) {
        memcpy(&hole, filling->holes + filling->next_hole * sizeof hole, sizeof hole);
        if (hole.start >= end) {
            break;
        }
        buffer_append(out, (struct text){filling->text + at, hole.start - at});
        if (!fill_hole(filling, &hole, out)) {
            return false;
        }
        at = (size_t)hole.start + hole.length;
    }
    buffer_append(out, (struct text){filling->text + at, end - at});
    return true;
}

bool stencil_fill(struct text payload, struct point position, const struct gauge *gauge,
                  struct buffer *headers, struct buffer *body)
{
    struct head head = head_of(payload);
    const char *text = payload.bytes + sizeof head;
    size_t end = head.header_bytes + head.body_bytes;
    struct filling filling = {head, text, text + end, .position = position, .gauge = gauge};
    return fill_part(&filling, 0, head.header_bytes, headers) &&
           fill_part(&filling, head.header_bytes, end, body);
}
