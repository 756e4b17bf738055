/* docs/configuration.md, from the tables. */
#include "proxy/config/counter.h"
#include "proxy/config/scope.h"

static const char introduction[] =
    "# Configuration\n\n"
    "<!-- Made from proxy/config by `tests/update-docs`. Edit the tables there, not this page. "
    "-->\n\n"
    "`nearside serve --config FILE` reads YAML, and flags override it. `nearside check --config "
    "FILE`\nvalidates a file without serving.\n\n"
    "```yaml\n"
    "listen: 127.0.0.1:8080\n"
    "cache_size: 256M\n"
    "limits:\n"
    "  connections: 20000\n"
    "collections:\n"
    "  pois:\n"
    "    backend: ogcapi\n"
    "    url: http://127.0.0.1:9000/collections/pois\n"
    "    ttl: 5m\n"
    "    headers:\n"
    "      Authorization: Bearer ${POIS_TOKEN}\n"
    "```\n\n"
    "- An unknown or repeated key is an error that names its line.\n"
    "- `a.b` below is the key `b` in the mapping `a`.\n"
    "- `${NAME}` in a value reads the environment, and `$${` is a literal `${`.\n"
    "- A size is in bytes, or ends in `K`, `M` or `G` (powers of 1024). A time is in seconds, or "
    "ends in\n  `ms`, `s`, `m`, `h` or `d`.\n"
    "- A relative path starts at the file's folder.\n"
    "- Anchors and `<<` merges work. The file may be UTF-8, UTF-16 or Windows-1252, up to 1 MiB.\n"
    "- A [reload](operations.md#reload) applies every change, except to keys marked *restart*.\n";

static void write_type(struct buffer *out, const struct setting *row)
{
    static const char *const names[] = {
        [SETTING_SWITCH] = "true, false", [SETTING_COUNT] = "count",  [SETTING_BYTES] = "size",
        [SETTING_NUMBER] = "number",      [SETTING_SECONDS] = "time", [SETTING_CHOICE] = "",
        [SETTING_STRING] = "text",        [SETTING_PATH] = "path",    [SETTING_LIST] = "list",
        [SETTING_HEADERS] = "mapping"};
    buffer_append_string(out, row->unit ? row->unit : names[row->type]);
    for (size_t i = 0; row->choices && row->choices[i]; i++) {
        buffer_printf(out, "%s`%s`", i > 0 ? ", " : "", row->choices[i]);
    }
    if (row->minimum != 0 || row->maximum != 0) {
        buffer_append_string(out, ", from ");
        setting_write_number(out, row, row->minimum);
    }
    if (row->maximum != 0) {
        buffer_append_string(out, " to ");
        setting_write_number(out, row, row->maximum);
    }
}

static void write_row(struct buffer *out, struct scope_row at)
{
    struct buffer initial = {0};
    setting_write(&initial, at.row, at.settings);
    buffer_printf(out, "| `%s` | ", at.row->name);
    write_type(out, at.row);
    buffer_append_string(out, " | ");
    if (at.row->required) {
        buffer_append_string(out, "required");
    } else if (initial.length > 0) {
        buffer_printf(out, "`%.*s`", (int)initial.length, initial.bytes);
    }
    buffer_printf(out, " | %s%s |\n", at.row->help, at.row->restart ? " *Restart.*" : "");
    out->failed |= initial.failed;
    buffer_free(&initial);
}

static bool has_table(const struct scope *scope, const struct setting_table *table)
{
    const struct placed_table *placed = scope->tables;
    while (placed->table && placed->table != table) {
        placed++;
    }
    return placed->table != NULL;
}

/* Writes the tables that `other` has too, or those that it lacks. */
static void write_scope(struct buffer *out, const char *heading, struct scope scope,
                        struct scope other, bool shared)
{
    buffer_printf(out, "\n## %s\n", heading);
    for (struct scope_row at = {0}; scope_next(&scope, &at);) {
        const struct setting_table *table = at.placed->table;
        if (has_table(&other, table) != shared) {
            continue;
        }
        if (at.row == table->rows) {
            buffer_printf(out,
                          "\n### %s\n\n| Key | Values | Default | Meaning |\n|---|---|---|---|\n",
                          table->title);
        }
        write_row(out, at);
    }
}

void config_write_manual(struct buffer *out)
{
    struct config *config = config_new();
    struct source_config *collection =
        config ? config_add_source(config, TEXT("name"), false, NULL) : NULL;
    struct source_config *route =
        collection ? config_add_source(config, TEXT("/path"), true, NULL) : NULL;
    if (route) {
        struct scope in_collection = scope_of_source(collection);
        struct scope in_route = scope_of_source(route);
        buffer_append_string(out, introduction);
        write_scope(out, "Top level", scope_of_config(config), in_route, false);
        write_scope(out, "In a collection, under `collections: NAME:`", in_collection, in_route,
                    false);
        write_scope(out, "In a route, under `routes: PATH:`", in_route, in_collection, false);
        write_scope(out, "In a collection or a route", in_collection, in_route, true);
    }
    out->failed |= !route;
    config_free(config);
}

void counter_write_manual(struct buffer *out)
{
    buffer_append_string(
        out,
        "# Metrics\n\n"
        "<!-- Made from proxy/config by `tests/update-docs`. Edit the tables there, not this page. "
        "-->\n\n"
        "The admin listener serves these at `/metrics` for Prometheus, and at `/admin/stats` as "
        "JSON. The\nmetric is `nearside_NAME_total` for a counter and `nearside_NAME` for a gauge. "
        "The label\n`collection` holds a collection's name or a route's path. Counters keep their "
        "values through a reload.\n\n"
        "The histogram `nearside_query_duration_seconds` has the labels `collection` and `outcome` "
        "(`hit` or\n`miss`). It runs from a query's arrival until its reply is made.\n\n"
        "| Name | Type | Per collection | Meaning |\n|---|---|---|---|\n");
    for (const struct counter_row *row = counter_rows; row < counter_rows + COUNTER_KINDS; row++) {
        buffer_printf(out, "| `%s` | %s | %s | %s |\n", row->name,
                      row->flags & GAUGE ? "gauge" : "counter",
                      row->flags & PER_SOURCE ? "yes" : "", row->help);
    }
}
