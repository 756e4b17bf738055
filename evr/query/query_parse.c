/* URL parameters to a query. */
#include "evr/base/array.h"
#include "evr/base/number.h"
#include "evr/base/table.h"
#include "evr/query/query.h"
#include "evr/query/selection.h"

#include <stdlib.h>

#define MAX_K 10000
#define MAX_LIMIT 1000000000

enum parameter {
    PARAMETER_X,
    PARAMETER_Y,
    PARAMETER_WIDTH,
    PARAMETER_HEIGHT,
    PARAMETER_RADIUS,
    PARAMETER_K,
    PARAMETER_PAIR_DISTANCE,
    PARAMETER_FILTER,
    PARAMETER_PROPERTIES,
    PARAMETER_LIMIT,
    PARAMETER_REGION,
    PARAMETER_DISTANCE,
    PARAMETER_CLIENT,
    PARAMETER_VX,
    PARAMETER_VY,
};

#define KIND(kind) (1U << QUERY_##kind)
#define WINDOWED (KIND(WINDOW) | KIND(PAIRS))
#define POSITIONED (WINDOWED | KIND(RADIUS) | KIND(NEAREST))
#define ANY (POSITIONED | KIND(BOX))
#define NAME(literal)                                                                              \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }

static const struct parameter_rule {
    struct text name;
    enum parameter parameter;
    unsigned taken_by;
    unsigned needed_by;
    const char *meaning;
} rules[] = {
    {NAME("x"), PARAMETER_X, POSITIONED, POSITIONED, "the position; also called lon"},
    {NAME("y"), PARAMETER_Y, POSITIONED, POSITIONED, "the position; also called lat"},
    {NAME("lon"), PARAMETER_X, POSITIONED, 0, NULL},
    {NAME("lat"), PARAMETER_Y, POSITIONED, 0, NULL},
    {NAME("w"), PARAMETER_WIDTH, WINDOWED, WINDOWED, "the window's width"},
    {NAME("h"), PARAMETER_HEIGHT, WINDOWED, WINDOWED, "the window's height"},
    {NAME("r"), PARAMETER_RADIUS, KIND(RADIUS) | KIND(NEAREST), KIND(RADIUS), "the radius"},
    {NAME("k"), PARAMETER_K, KIND(NEAREST), 0, NULL},
    {NAME("d"), PARAMETER_PAIR_DISTANCE, KIND(PAIRS), KIND(PAIRS), "the distance within a pair"},
    {NAME("filter"), PARAMETER_FILTER, ANY, 0, NULL},
    {NAME("properties"), PARAMETER_PROPERTIES, ANY, 0, NULL},
    {NAME("limit"), PARAMETER_LIMIT, ANY, 0, NULL},
    {NAME("region"), PARAMETER_REGION, POSITIONED, 0, NULL},
    {NAME("distance"), PARAMETER_DISTANCE, POSITIONED, 0, NULL},
    {NAME("client"), PARAMETER_CLIENT, ANY, 0, NULL},
    {NAME("vx"), PARAMETER_VX, POSITIONED, 0, NULL},
    {NAME("vy"), PARAMETER_VY, POSITIONED, 0, NULL},
};

/* One parameter on its way into a query. */
struct argument {
    struct text name;
    struct text value;
    struct error *error;
};

static bool read_number(const struct argument *argument, double low, double high, double *number)
{
    if (number_parse(argument->value, number) && *number >= low && *number <= high) {
        return true;
    }
    return error_set(argument->error, ERROR_INVALID,
                     "%.*s must be a number from %.15g to %.15g, not '%.*s'",
                     TEXT_SHOWN(argument->name), low, high, TEXT_SHOWN(argument->value));
}

static bool read_length(const struct argument *argument, double *length)
{
    return read_number(argument, 0, 4 * PLANAR_LIMIT, length);
}

static bool read_count(const struct argument *argument, size_t most, size_t *count)
{
    uint64_t value;
    if (number_parse_count(argument->value, &value) && value >= 1 && value <= most) {
        *count = (size_t)value;
        return true;
    }
    return error_set(argument->error, ERROR_INVALID,
                     "%.*s must be a whole number from 1 to the limit of %zu, not '%.*s'",
                     TEXT_SHOWN(argument->name), most, TEXT_SHOWN(argument->value));
}

static bool read_flag(const struct argument *argument, bool *flag)
{
    *flag = text_is_caseless(argument->value, "true") || text_is(argument->value, "1");
    return *flag || text_is_caseless(argument->value, "false") || text_is(argument->value, "0") ||
           error_set(argument->error, ERROR_INVALID, "%.*s must be true or false, not '%.*s'",
                     TEXT_SHOWN(argument->name), TEXT_SHOWN(argument->value));
}

static bool read_argument(struct query *query, enum parameter parameter,
                          const struct argument *argument)
{
    struct box world = crs_world(query->crs);
    switch (parameter) {
    case PARAMETER_X:
        return read_number(argument, world.min_x, world.max_x, &query->position.x);
    case PARAMETER_Y:
        return read_number(argument, world.min_y, world.max_y, &query->position.y);
    case PARAMETER_WIDTH:
        return read_length(argument, &query->width);
    case PARAMETER_HEIGHT:
        return read_length(argument, &query->height);
    case PARAMETER_RADIUS:
        return read_length(argument, &query->radius);
    case PARAMETER_PAIR_DISTANCE:
        return read_length(argument, &query->pair_distance);
    case PARAMETER_K:
        return read_count(argument, MAX_K, &query->k);
    case PARAMETER_LIMIT:
        return read_count(argument, MAX_LIMIT, &query->limit);
    case PARAMETER_FILTER:
        return (query->filter = filter_parse(argument->value, argument->error)) != NULL;
    case PARAMETER_PROPERTIES:
        return (query->properties = selection_parse(argument->value, argument->error)) != NULL;
    case PARAMETER_REGION:
        return read_flag(argument, &query->wants_region);
    case PARAMETER_DISTANCE:
        return read_flag(argument, &query->wants_distance);
    case PARAMETER_CLIENT:
        query->client = table_hash(argument->value, 0) | 1;
        return true;
    default:
        query->has_velocity = true;
        return read_number(argument, -PLANAR_LIMIT, PLANAR_LIMIT,
                           parameter == PARAMETER_VX ? &query->velocity.x : &query->velocity.y);
    }
}

bool query_set(struct query *query, struct text name, struct text value, struct error *error)
{
    const struct parameter_rule *rule = rules;
    while (rule < rules + ARRAY_LENGTH(rules) && !text_equal(name, rule->name)) {
        rule++;
    }
    if (rule == rules + ARRAY_LENGTH(rules) || !(rule->taken_by & 1U << query->kind)) {
        return error_set(error, ERROR_INVALID, "unknown parameter '%.*s' for %s", TEXT_SHOWN(name),
                         query_kind_name(query->kind));
    }
    if (query->given & 1U << rule->parameter) {
        return error_set(error, ERROR_INVALID, "the parameter '%.*s' is given twice",
                         TEXT_SHOWN(name));
    }
    query->given |= 1U << rule->parameter;
    struct argument argument = {name, value.bytes ? value : TEXT(""), error};
    return read_argument(query, rule->parameter, &argument);
}

bool query_check(const struct query *query, struct error *error)
{
    for (const struct parameter_rule *rule = rules; rule < rules + ARRAY_LENGTH(rules); rule++) {
        if (rule->needed_by & 1U << query->kind && !(query->given & 1U << rule->parameter)) {
            return error_set(error, ERROR_INVALID, "the parameter '%s' (%s) is missing",
                             rule->name.bytes, rule->meaning);
        }
    }
    return true;
}

static bool set_encoded(struct query *query, struct text part, struct error *error)
{
    char storage[256];
    struct buffer plain = buffer_on(storage, sizeof storage);
    struct text name = {0};
    text_split(&part, '=', &name);
    buffer_append_url_decoded(&plain, name);
    size_t name_length = plain.length;
    buffer_append_url_decoded(&plain, part);
    bool set = plain.failed
                   ? error_memory(error)
                   : query_set(query, (struct text){plain.bytes, name_length},
                               (struct text){plain.bytes + name_length, plain.length - name_length},
                               error);
    buffer_free(&plain);
    return set;
}

bool query_set_all(struct query *query, struct text query_string, struct error *error)
{
    for (struct text part; text_split(&query_string, '&', &part);) {
        if (part.length > 0 && !set_encoded(query, part, error)) {
            return false;
        }
    }
    return true;
}
