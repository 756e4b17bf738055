#include "proxy/route/gauge.h"

#include "evr/base/number.h"
#include "proxy/route/decimals.h"

/* With more decimals than this, the API does not round. */
#define MOST_DECIMALS 9
/* Whole numbers up to this are exact, and are printed without an exponent. */
#define MOST_STEPS 1e15
/* An API that ranks by the printed distance gets each tie right only by chance. */
#define TIES_TO_TRUST 10

enum style {
    STYLE_FIXED = 1,      /* 2.50, 2.00 */
    STYLE_TRIMMED = 2,    /* 2.5, 2 */
    STYLE_POINT_ZERO = 4, /* 2.5, 2.0 */
};

static const double steps_per_unit[MOST_DECIMALS + 1] = {1,   1e1, 1e2, 1e3, 1e4,
                                                         1e5, 1e6, 1e7, 1e8, 1e9};
/* A value rounds to the whole number that is at most this far above it. */
static const double rounding_shift[ROUNDING_COUNT] = {0.5, 0, 1};

static bool has(unsigned formulas, int formula)
{
    return (formulas >> formula & 1) != 0;
}

static bool is_rounded(const struct gauge *gauge)
{
    return gauge->decimals <= MOST_DECIMALS;
}

static bool is_open(struct span span)
{
    return span.low <= span.high;
}

static struct span widen(struct span span, double low, double high)
{
    return (struct span){lesser(span.low, low), greater(span.high, high)};
}

struct gauge gauge_new(enum crs crs, double tolerance)
{
    struct gauge gauge = {.tolerance = tolerance,
                          .formulas = formulas_for(crs),
                          .verbatim = formulas_for(crs),
                          .styles = STYLE_FIXED | STYLE_TRIMMED | STYLE_POINT_ZERO,
                          .decades = {INFINITY, -INFINITY},
                          .last_position = {NAN, NAN}};
    for (int formula = 0; formula < FORMULA_COUNT; formula++) {
        for (int rounding = 0; rounding < ROUNDING_COUNT; rounding++) {
            gauge.factors[formula][rounding] = (struct span){0, INFINITY};
        }
    }
    return gauge;
}

static double value_of(struct text number)
{
    double value;
    return number_parse(number, &value) ? value : NAN;
}

static double decade_of(double distance)
{
    return distance > 0 ? floor(log10(distance)) : -INFINITY;
}

static void learn_style(struct gauge *gauge, struct text number, bool is_first)
{
    int decimals = decimals_of(number);
    bool ends_in_zero = decimals > 0 && number.bytes[number.length - 1] == '0';
    gauge->styles &= (is_first || decimals == gauge->decimals ? STYLE_FIXED : 0U) |
                     (ends_in_zero ? 0U : STYLE_TRIMMED) |
                     (decimals == 1 || (decimals > 1 && !ends_in_zero) ? STYLE_POINT_ZERO : 0U);
    gauge->decimals = decimals > gauge->decimals ? decimals : gauge->decimals;
}

static bool prints_as(double length, struct text number)
{
    char storage[64];
    struct buffer own = buffer_on(storage, sizeof storage);
    number_write(&own, length);
    bool same = length == floor(length) ? length == value_of(number)
                                        : text_equal(buffer_text(&own), number);
    buffer_free(&own);
    return same;
}

/* A quarter of the tolerance on each side leaves half of it for what is unknown of the factor. */
static double slack_of(const struct gauge *gauge)
{
    return gauge->tolerance / 4;
}

/* Too few decimals only leave a span wider than it could be. */
static bool narrow(struct gauge *gauge, int formula, struct length length, double distance)
{
    double step = is_rounded(gauge) ? 1 / steps_per_unit[gauge->decimals] : 0;
    double slack = slack_of(gauge) + distance * 1e-15;
    bool is_left = false;
    for (int rounding = 0; rounding < ROUNDING_COUNT && isfinite(length.value + distance);
         rounding++) {
        struct span *factor = &gauge->factors[formula][rounding];
        double least = distance - rounding_shift[rounding] * step - slack;
        if (least > 0) {
            factor->low = greater(factor->low, least / (length.value + length.noise));
        }
        if (length.value > length.noise) {
            factor->high =
                lesser(factor->high, (least + step + 2 * slack) / (length.value - length.noise));
        }
        is_left |= is_open(*factor) && isfinite(factor->low);
    }
    return is_left;
}

static void learn_distance(struct gauge *gauge, struct point position, struct reading reading)
{
    double distance = value_of(reading.distance);
    gauge->decades = widen(gauge->decades, decade_of(distance), decade_of(distance));
    for (int formula = 0; formula < FORMULA_COUNT; formula++) {
        if (has(gauge->formulas, formula)) {
            struct length length = formula_measure((enum formula)formula, position, reading.place);
            gauge->formulas &= narrow(gauge, formula, length, distance) ? ~0U : ~(1U << formula);
            if (has(gauge->verbatim, formula) &&
                !(has(gauge->formulas, formula) && prints_as(length.value, reading.distance))) {
                gauge->verbatim &= ~(1U << formula);
            }
        }
    }
}

static void learn_order(struct gauge *gauge, struct point position, struct reading first,
                        struct reading second)
{
    double rise = value_of(second.distance) - value_of(first.distance);
    gauge->lists_unsorted |= rise < 0;
    if (rise != 0 || point_equal(first.place, second.place)) {
        return;
    }
    unsigned rising = 0;
    unsigned falling = 0;
    for (int formula = 0; formula < FORMULA_COUNT; formula++) {
        if (has(gauge->formulas, formula)) {
            struct length near = formula_measure((enum formula)formula, position, first.place);
            struct length far = formula_measure((enum formula)formula, position, second.place);
            rising |= far.value - near.value > near.noise + far.noise ? 1U << formula : 0;
            falling |= near.value - far.value > near.noise + far.noise ? 1U << formula : 0;
        }
    }
    gauge->sorted_ties += rising == gauge->formulas;
    gauge->inverts_ties |= falling == gauge->formulas;
}

void gauge_learn(struct gauge *gauge, struct point position, const struct reading *readings,
                 size_t count)
{
    for (size_t i = 0; i < count; i++) {
        learn_style(gauge, readings[i].distance, gauge->evidence == 0 && i == 0);
    }
    for (size_t i = 0; i < count; i++) {
        learn_distance(gauge, position, readings[i]);
    }
    for (size_t i = 1; i < count; i++) {
        learn_order(gauge, position, readings[i - 1], readings[i]);
    }
    if (count > 0 && !point_equal(position, gauge->last_position)) {
        gauge->evidence += count;
        gauge->last_position = position;
    }
}

bool gauge_fits(const struct gauge *gauge)
{
    if (gauge->tolerance > 0) {
        return gauge->formulas != 0;
    }
    return is_rounded(gauge) ? gauge->formulas != 0 && gauge->styles != 0 : gauge->verbatim != 0;
}

bool gauge_ranks_truly(const struct gauge *gauge)
{
    return gauge->lists_unsorted || !gauge->inverts_ties;
}

/* All that the API might print: in steps if it rounds, and otherwise in its unit. */
static struct span foresee(const struct gauge *gauge, struct point position, struct point place)
{
    struct span all = {INFINITY, -INFINITY};
    for (int formula = 0; formula < FORMULA_COUNT; formula++) {
        if (!has(gauge->formulas, formula)) {
            continue;
        }
        struct length length = formula_measure((enum formula)formula, position, place);
        for (int rounding = 0; rounding < ROUNDING_COUNT; rounding++) {
            struct span factor = gauge->factors[formula][rounding];
            if (!is_open(factor)) {
                continue;
            }
            double low = factor.low * (length.value - length.noise) - slack_of(gauge);
            double high = factor.high * (length.value + length.noise) + slack_of(gauge);
            if (!isfinite(low + high)) {
                return (struct span){0, INFINITY};
            }
            if (is_rounded(gauge)) {
                low = ceil(low * steps_per_unit[gauge->decimals] + rounding_shift[rounding] - 1);
                high = floor(high * steps_per_unit[gauge->decimals] + rounding_shift[rounding]);
            }
            all = widen(all, greater(low, 0), high);
        }
    }
    return all;
}

/* How many of the decimals a style shows. */
static int shown_decimals(unsigned style, uint64_t steps, int decimals)
{
    int least = style == STYLE_FIXED ? decimals : style == STYLE_POINT_ZERO;
    for (; decimals > least && steps % 10 == 0; steps /= 10) {
        decimals--;
    }
    return decimals;
}

static bool print_steps(const struct gauge *gauge, uint64_t steps, struct buffer *out)
{
    int shown = gauge->decimals;
    bool chosen = false;
    for (unsigned style = STYLE_FIXED; style <= STYLE_POINT_ZERO; style <<= 1) {
        if (gauge->styles & style) {
            int own = shown_decimals(style, steps, gauge->decimals);
            if (chosen && own != shown && gauge->tolerance == 0) {
                return false;
            }
            shown = own;
            chosen = true;
        }
    }
    uint64_t unit = (uint64_t)steps_per_unit[gauge->decimals];
    number_write_count(out, steps / unit);
    buffer_append(out, shown > 0 ? TEXT(".") : TEXT(""));
    for (; shown > 0; shown--) {
        unit /= 10;
        buffer_append_char(out, (char)('0' + steps / unit % 10));
    }
    return true;
}

static bool print_rounded(const struct gauge *gauge, struct span steps, double *distance,
                          struct buffer *out)
{
    double middle = floor((steps.low + steps.high) / 2);
    *distance = middle / steps_per_unit[gauge->decimals];
    return is_open(steps) && steps.high < MOST_STEPS &&
           steps.high - steps.low <= gauge->tolerance * steps_per_unit[gauge->decimals] &&
           print_steps(gauge, (uint64_t)middle, out);
}

static struct span foresee_verbatim(const struct gauge *gauge, struct point position,
                                    struct point place)
{
    struct span all = {INFINITY, -INFINITY};
    for (int formula = 0; formula < FORMULA_COUNT; formula++) {
        if (has(gauge->verbatim, formula)) {
            double value = formula_measure((enum formula)formula, position, place).value;
            all = isfinite(value) ? widen(all, value, value) : (struct span){0, INFINITY};
        }
    }
    return all;
}

/* Languages differ in how they print a whole number, a tiny one and a huge one. */
static bool print_unrounded(const struct gauge *gauge, struct span span, double *distance,
                            struct buffer *out)
{
    *distance = (span.low + span.high) / 2;
    if (!is_open(span) || span.high - span.low > gauge->tolerance || *distance < 1e-3 ||
        (*distance == floor(*distance) && gauge->tolerance == 0)) {
        return false;
    }
    number_write(out, *distance);
    return true;
}

static bool is_order_certain(const struct gauge *gauge, const struct printed *previous,
                             struct point place, double distance)
{
    return !previous->exists || gauge->lists_unsorted || distance > previous->distance ||
           point_equal(place, previous->place) ||
           (distance == previous->distance && !gauge->inverts_ties &&
            gauge->sorted_ties >= TIES_TO_TRUST);
}

bool gauge_print(const struct gauge *gauge, struct point position, struct point place,
                 struct printed *previous, struct buffer *out)
{
    if (gauge->evidence < GAUGE_LEAST_EVIDENCE || !gauge_fits(gauge)) {
        return false;
    }
    struct span span = is_rounded(gauge) || gauge->tolerance > 0
                           ? foresee(gauge, position, place)
                           : foresee_verbatim(gauge, position, place);
    double distance;
    bool certain = is_rounded(gauge) ? print_rounded(gauge, span, &distance, out)
                                     : print_unrounded(gauge, span, &distance, out);
    double decade = decade_of(distance);
    certain = certain && decade >= gauge->decades.low && decade <= gauge->decades.high &&
              is_order_certain(gauge, previous, place, distance);
    *previous = (struct printed){true, place, distance};
    return certain;
}
