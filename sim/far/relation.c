#include "sim/far/relation.h"

#include "sim/core/link.h"
#include "sim/core/origin.h"

#define INSTRUCTIONS_PER_S 50e6
#define MESSAGE_INSTRUCTIONS 20000
#define INSTRUCTIONS_PER_MESSAGE_BYTE 3
#define START_IO_INSTRUCTIONS 5000
#define COMPARE_INSTRUCTIONS 2
#define COMPARES_PER_TUPLE 4
#define WORDS_PER_TUPLE 10
#define DISK_S 0.012
/* Our assumption: an index entry is a key and a tuple's address, of 4 bytes each. */
#define ENTRIES_PER_INDEX_PAGE (PAGE_BYTES / 8)

static const struct link WIRELESS = {.bits_per_s = 1e6};

bool relation_init(struct relation *relation, size_t side, struct error *error)
{
    *relation = (struct relation){.side = side};
    struct feature_list stored = {0};
    bool made = true;
    for (size_t i = 0; made && i < side * side; i++) {
        size_t column = i / side;
        struct point position = {(double)column + 1, (double)(i % side) + 1};
        made = origin_add_point(&relation->tuples, i + 1, position, TEXT("{}"), error) &&
               (feature_list_add(&stored, feature_retain(relation->tuples.items[i])) ||
                error_memory(error));
    }
    relation->store = made ? store_new(CRS_PLANAR, &stored, error) : NULL;
    feature_list_free(&stored);
    return relation->store != NULL;
}

void relation_free(struct relation *relation)
{
    store_free(relation->store);
    feature_list_free(&relation->tuples);
}

struct span relation_columns(size_t side, struct box box)
{
    double first = greater(ceil(box.min_x), 1);
    double last = lesser(floor(box.max_x), (double)side);
    return first > last ? (struct span){0} : (struct span){(size_t)first - 1, (size_t)last};
}

static struct span pages_of(size_t side, struct span columns, size_t per_page)
{
    if (columns.first == columns.end) {
        return (struct span){0};
    }
    return (struct span){columns.first * side / per_page, (columns.end * side - 1) / per_page + 1};
}

struct span relation_data_pages(size_t side, struct span columns)
{
    return pages_of(side, columns, TUPLES_PER_PAGE);
}

struct span relation_index_pages(size_t side, struct span columns)
{
    return pages_of(side, columns, ENTRIES_PER_INDEX_PAGE);
}

double cost_of_message(size_t bytes)
{
    double instructions = MESSAGE_INSTRUCTIONS + INSTRUCTIONS_PER_MESSAGE_BYTE * (double)bytes;
    return 2 * instructions / INSTRUCTIONS_PER_S + link_duration(&WIRELESS, bytes);
}

double cost_of_reading(size_t pages)
{
    return (double)pages * (START_IO_INSTRUCTIONS / INSTRUCTIONS_PER_S + DISK_S);
}

double cost_of_selecting(size_t tested, size_t passed)
{
    return (double)(tested * COMPARES_PER_TUPLE * COMPARE_INSTRUCTIONS + passed * WORDS_PER_TUPLE) /
           INSTRUCTIONS_PER_S;
}
