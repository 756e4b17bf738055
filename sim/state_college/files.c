#include "sim/state_college/files.h"

#include "sim/core/output.h"
#include "sim/state_college/population.h"

#define START_S (8 * 3600.0)

static bool write_places(const struct town_files *files, struct error *error)
{
    struct feature_list places = {0};
    struct buffer json = {0};
    bool made = town_places(files->seed, &places, error);
    buffer_append_string(&json, "{\"type\":\"FeatureCollection\",\"name\":\"" TOWN_COLLECTION "\","
                                "\"description\":\"Synthetic places for the State College model, "
                                "in planar metres\",\"features\":[");
    for (size_t i = 0; i < places.count; i++) {
        buffer_append_string(&json, i > 0 ? ",\n" : "\n");
        buffer_append(&json, feature_json(places.items[i]));
    }
    buffer_append_string(&json, "\n]}\n");
    bool written = made && output_save(files->directory, TOWN_COLLECTION ".geojson", &json, error);
    buffer_free(&json);
    feature_list_free(&places);
    return written;
}

static bool write_rows(struct output *output, struct population *population, uint64_t count,
                       struct error *error)
{
    struct buffer row = {0};
    buffer_append_string(&row, "client,t,x,y,query\n");
    bool written = output_write(output, &row, error);
    for (uint64_t i = 0; written && i < count; i++) {
        struct population_query query = population_next(population);
        row.length = 0;
        buffer_printf(&row, "%zu,%.3f,%.1f,%.1f,/collections/" TOWN_COLLECTION "/window?",
                      query.person + 1, query.time, query.motion.position.x,
                      query.motion.position.y);
        population_write_parameters(&row, query.template);
        buffer_append_char(&row, '\n');
        written = output_write(output, &row, error);
    }
    buffer_free(&row);
    return written;
}

static bool write_queries(const struct town_files *files, struct error *error)
{
    struct population_settings settings = {files->seed, POPULATION_SIZE, files->spread, START_S};
    struct population population;
    struct output output;
    bool written =
        population_init(&population, &settings, error) &&
        output_open(&output, files->directory, "queries.csv", error) &&
        output_close(&output, write_rows(&output, &population, files->queries, error), error);
    population_free(&population);
    return written;
}

bool town_write_files(const struct town_files *files, struct error *error)
{
    return output_prepare(files->directory, error) && write_places(files, error) &&
           write_queries(files, error);
}
