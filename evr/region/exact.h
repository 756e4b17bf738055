/* The validity region of an answer, computed from the features round it. */
#pragma once

#include "evr/query/answer.h"
#include "evr/region/region.h"

struct feature_source {
    /*
     * Visits, at least once each, the features that pass the query's filter and whose bounds
     * intersect the box. Returns false if the visitor stopped it. Two pointers to equal bytes
     * stand for the same feature.
     */
    bool (*search)(void *context, struct box box, feature_visitor *visit, void *visit_context);
    void *context;
    /*
     * Where the source is complete; NULL for everywhere. The boxes may overlap, and those that
     * box_subtract made, one representable number apart, count as touching.
     */
    const struct box *known;
    size_t known_count;
};

/* All the ground that exact_region may search for this answer. */
struct area exact_region_ground(const struct answer *answer);

/*
 * A region throughout whose inside the query has the same finished answer, in the same order:
 * the exact one, except that it is bounded near the position, keeps clear of unknown ground, and
 * stands in for curves from the safe side. Among lines and polygons it is a part of the exact one.
 * NULL unless the position is strictly inside it, for a box query, and without memory.
 */
struct region *exact_region(const struct answer *answer, const struct feature_source *source);
