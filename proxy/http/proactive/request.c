#include "proxy/http/proactive/request.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"

#include <stdlib.h>

static bool read_count(struct text value, uint64_t most, uint64_t *count)
{
    return number_parse_count(value, count) && *count <= most;
}

/* A remainder finds objects. Cutting, projecting and annotating the answer are the client's. */
static const char *needless_parameter(const struct query *query)
{
    return query->limit != QUERY_NO_LIMIT ? "limit"
           : query->properties            ? "properties"
           : query->wants_region          ? "region"
           : query->wants_distance        ? "distance"
                                          : NULL;
}

static bool parse_query(struct text text, struct query *query, struct error *error)
{
    struct text name = text;
    struct text parameters = TEXT("");
    const char *mark = memchr(text.bytes, '?', text.length);
    if (mark) {
        name.length = (size_t)(mark - text.bytes);
        parameters = (struct text){mark + 1, text.length - name.length - 1};
    }
    if (!query_kind_parse(name, &query->kind)) {
        return error_set(error, ERROR_INVALID,
                         "it must start with window, radius, nearest or pairs, not '%.*s'",
                         TEXT_SHOWN(name));
    }
    *query = query_of(query->kind, query->crs);
    if (!query_set_all(query, parameters, error) || !query_check(query, error)) {
        return false;
    }
    const char *needless = needless_parameter(query);
    return !needless || error_set(error, ERROR_INVALID, "a remainder takes no '%s'", needless);
}

static bool read_query(struct text value, struct remainder_request *request, struct error *error)
{
    if (json_kind_of(value) != JSON_KIND_STRING) {
        return error_set(error, ERROR_INVALID, "it must be a string such as \"nearest?x=1&y=2\"");
    }
    struct buffer text = {0};
    json_read_string(value, &text);
    bool ok =
        text.failed ? error_memory(error) : parse_query(buffer_text(&text), &request->query, error);
    buffer_free(&text);
    return ok;
}

static bool read_version(struct text value, struct remainder_request *request, struct error *error)
{
    struct text epoch = {0};
    struct text rest = {0};
    if (json_kind_of(value) == JSON_KIND_STRING) {
        rest = (struct text){value.bytes + 1, value.length - 2};
    }
    return (rest.bytes && text_split(&rest, '-', &epoch) &&
            number_parse_count(epoch, &request->version.epoch) &&
            number_parse_count(rest, &request->version.data) && request->version.data > 0) ||
           error_set(error, ERROR_INVALID, "it must be the string that an earlier reply gave");
}

static bool read_depth(struct text value, struct remainder_request *request, struct error *error)
{
    uint64_t depth = 0;
    if (!read_count(value, REMAINDER_FULL_FORM, &depth)) {
        return error_set(error, ERROR_INVALID,
                         "it must be a whole number from 0 (compact) to %d (full)",
                         REMAINDER_FULL_FORM);
    }
    request->depth = (unsigned)depth;
    return true;
}

static bool read_reference(struct json_cursor *cursor, struct index_reference *reference)
{
    struct text number = {0};
    struct text code = {0};
    uint64_t wide_code = 0;
    bool ok = json_next_item(cursor, &number) && json_next_item(cursor, &code) &&
              read_count(number, INDEX_MAX_NUMBER, &reference->number) &&
              read_count(code, UINT32_MAX, &wide_code);
    reference->code = (uint32_t)wide_code;
    return ok;
}

static bool add_task(struct text value, struct remainder_request *request, struct error *error)
{
    bool is_join = request->query.kind == QUERY_PAIRS;
    struct json_cursor cursor = json_items(value);
    struct remainder_task task = {0};
    if (!read_reference(&cursor, &task.first) ||
        (is_join && !read_reference(&cursor, &task.second)) ||
        json_next_item(&cursor, &(struct text){0})) {
        return error_set(error, ERROR_INVALID, "item %zu must be %s, in whole numbers",
                         request->queue.count,
                         is_join ? "[number, code, number, code]" : "[number, code]");
    }
    return array_push(&request->queue, task) || error_memory(error);
}

static bool add_held(struct text value, struct remainder_request *request, struct error *error)
{
    uint64_t number = 0;
    if (!read_count(value, INDEX_MAX_NUMBER, &number)) {
        return error_set(error, ERROR_INVALID, "item %zu must be an object's number",
                         request->have.count);
    }
    return array_push(&request->have, number) || error_memory(error);
}

typedef bool value_reader(struct text value, struct remainder_request *request,
                          struct error *error);

static bool read_array(struct text array, value_reader *add, struct remainder_request *request,
                       struct error *error)
{
    if (json_kind_of(array) != JSON_KIND_ARRAY) {
        return error_set(error, ERROR_INVALID, "it must be an array");
    }
    struct json_cursor cursor = json_items(array);
    struct text item = {0};
    for (size_t count = 0; json_next_item(&cursor, &item); count++) {
        if (count == REMAINDER_MAX_QUEUE) {
            return error_set(error, ERROR_TOO_LARGE, "it has more items than the limit of %d",
                             REMAINDER_MAX_QUEUE);
        }
        if (!add(item, request, error)) {
            return false;
        }
    }
    return true;
}

static bool read_queue(struct text value, struct remainder_request *request, struct error *error)
{
    return read_array(value, add_task, request, error) &&
           (request->queue.count > 0 ||
            error_set(error, ERROR_INVALID, "it is empty; leave it out to start from the root"));
}

static bool read_have(struct text value, struct remainder_request *request, struct error *error)
{
    struct index_number_list *have = &request->have;
    bool ok = read_array(value, add_held, request, error);
    if (have->count > 1) {
        qsort(have->items, have->count, sizeof(*have->items), index_compare_numbers);
    }
    return ok;
}

/* In the order of reading: the queue's shape depends on the query. */
static const struct {
    const char *name;
    value_reader *read;
} members[] = {
    {"query", read_query}, {"version", read_version}, {"queue", read_queue},
    {"have", read_have},   {"depth", read_depth},
};

static bool find_members(struct text object, struct text values[], struct error *error)
{
    struct json_cursor cursor = json_members(object);
    struct text name = {0};
    struct text value = {0};
    while (json_next_member(&cursor, &name, &value)) {
        size_t i = 0;
        while (i < ARRAY_LENGTH(members) &&
               json_compare_string(name, text_of(members[i].name)) != 0) {
            i++;
        }
        if (i == ARRAY_LENGTH(members)) {
            return error_set(error, ERROR_INVALID,
                             "unknown member %.*s; there are query, version, queue, have and depth",
                             TEXT_SHOWN(name));
        }
        if (values[i].bytes) {
            return error_set(error, ERROR_INVALID, "'%s' is given twice", members[i].name);
        }
        values[i] = value;
    }
    return values[0].bytes || error_set(error, ERROR_INVALID, "'query' is missing");
}

static bool read_object(struct text body, struct text *object, struct error *error)
{
    if (!json_check(body, object, error)) {
        error_prefix(error, "the body");
        return false;
    }
    return json_kind_of(*object) == JSON_KIND_OBJECT ||
           error_set(error, ERROR_INVALID, "the body must be a JSON object");
}

bool remainder_request_parse(struct text body, enum crs crs, struct remainder_request *request,
                             struct error *error)
{
    struct text object = {0};
    struct text values[ARRAY_LENGTH(members)] = {0};
    request->query = query_of(QUERY_WINDOW, crs);
    if (!read_object(body, &object, error) || !find_members(object, values, error)) {
        return false;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(members); i++) {
        if (values[i].bytes && !members[i].read(values[i], request, error)) {
            error_prefix(error, "%s", members[i].name);
            return false;
        }
    }
    return request->version.data > 0 || request->queue.count + request->have.count == 0 ||
           error_set(error, ERROR_INVALID,
                     "'queue' and 'have' need the 'version' of the index that they refer to");
}
