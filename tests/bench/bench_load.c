/*
 * Loads files of 125,000 to 1,000,000 points into a store, each in a process of its own, and
 * prints time and peak memory per byte of file. Fails unless both stay level as the file grows.
 */
#include "evr/base/random.h"
#include "upstream/store/data_file.h"
#include "upstream/store/store.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define FEWEST_POINTS 125000
#define MOST_POINTS 1000000
#define MOST_GROWTH 1.5

struct format {
    const char *name;
    const char *head;
    const char *row; /* takes an id, x, y, and a number for the name */
    const char *separator;
    const char *tail;
};

#define FEATURE_ROW                                                                                \
    "{\"type\":\"Feature\",\"id\":%zu,\"geometry\":{\"type\":\"Point\",\"coordinates\":"           \
    "[%.6f,%.6f]},\"properties\":{\"name\":\"Place %zu\",\"category\":\"cafes\"}}"

static const struct format formats[] = {
    {"GeoJSON", "{\"type\":\"FeatureCollection\",\"features\":[\n", FEATURE_ROW, ",\n", "]}\n"},
    {"GeoJSONSeq", "", FEATURE_ROW, "\n", "\n"},
    {"CSV", "id,lon,lat,name,category\n", "%zu,%.6f,%.6f,Place %zu,cafes", "\n", "\n"},
    {0},
};

struct cost {
    double file_bytes;
    double cpu_s;
    double peak_bytes;
};

/* Returns the file's size, or 0. */
static double write_file(const char *path, const struct format *format, size_t points)
{
    struct random random = {1};
    FILE *file = fopen(path, "w");
    if (!file) {
        return 0;
    }
    fputs(format->head, file);
    for (size_t id = 1; id <= points; id++) {
        double x = random_between(&random, 5, 15);
        fprintf(file, format->row, id, x, random_between(&random, 47, 55), id);
        fputs(id < points ? format->separator : format->tail, file);
    }
    double size = (double)ftell(file);
    return fclose(file) == 0 ? size : 0;
}

static bool load(const char *path, size_t points)
{
    struct feature_list features = {0};
    struct error error;
    bool read = data_file_read(path, &(struct data_options){.crs = CRS_LONLAT}, &features, &error);
    struct store *store = read ? store_new(CRS_LONLAT, &features, &error) : NULL;
    if (!store) {
        fprintf(stderr, "%s\n", error.message);
    }
    return store && store_count(store) == points;
}

static bool measure(const char *path, const struct format *format, size_t points, struct cost *cost)
{
    cost->file_bytes = write_file(path, format, points);
    pid_t child = cost->file_bytes > 0 ? fork() : -1;
    if (child == 0) {
        _exit(load(path, points) ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    int status = 0;
    struct rusage usage;
    if (child < 0 || wait4(child, &status, 0, &usage) != child || status != 0) {
        return false;
    }
    cost->cpu_s = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                  (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
    cost->peak_bytes = (double)usage.ru_maxrss * 1024;
    return true;
}

static bool run_format(const char *path, const struct format *format)
{
    struct cost first = {0};
    bool level = true;
    for (size_t points = FEWEST_POINTS; points <= MOST_POINTS; points *= 2) {
        struct cost cost;
        if (!measure(path, format, points, &cost)) {
            fprintf(stderr, "could not write and load %s\n", path);
            return false;
        }
        first = points == FEWEST_POINTS ? cost : first;
        double size = cost.file_bytes / first.file_bytes;
        double time = cost.cpu_s / first.cpu_s / size;
        double memory = cost.peak_bytes / first.peak_bytes / size;
        printf("%-10s %8zu %8.1f %6.2f %8.1f %10.2f %12.2f\n", format->name, points,
               cost.file_bytes / 1e6, cost.cpu_s, cost.peak_bytes / 1e6, time, memory);
        level = level && time <= MOST_GROWTH && memory <= MOST_GROWTH;
    }
    return level;
}

int main(void)
{
    char path[] = "/tmp/nearside-bench-XXXXXX";
    if (close(mkstemp(path)) != 0) {
        perror(path);
        return EXIT_FAILURE;
    }
    bool level = true;
    puts("format       points  file MB  CPU s  peak MB  time/byte  memory/byte");
    for (const struct format *format = formats; format->name; format++) {
        level &= run_format(path, format);
    }
    unlink(path);
    printf("The last two columns are ratios to the smallest file; the target is %.1f: %s.\n",
           MOST_GROWTH, level ? "met" : "missed");
    return level ? EXIT_SUCCESS : EXIT_FAILURE;
}
