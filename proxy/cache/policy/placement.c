#include "proxy/cache/policy/policy.h"

double policy_reach(enum crs crs, struct box box)
{
    if (box_is_empty(box)) {
        return 0;
    }
    if (crs == CRS_PLANAR) {
        return lesser(box_width(box), box_height(box)) / 2;
    }
    double width = box_width(box) * cos(box_centre(box).y * RADIANS_PER_DEGREE);
    return lesser(width, box_height(box)) * METRES_PER_DEGREE / 2;
}

static double overlap_weight(const struct policy_settings *settings,
                             const struct policy_client *client)
{
    switch (settings->placement) {
    case PLACEMENT_BOUND:
        return 1 + client->weight_change;
    case PLACEMENT_SQI:
        return settings->sqi_length / (client->expected_speed * client->expected_interval);
    default:
        return 1;
    }
}

/* The overlapping cache benefit, reach / distance - weight * alpha, is positive. */
static bool next_query_overlaps(const struct policy_settings *settings,
                                const struct policy_client *client, double reach)
{
    double distance = hypot(client->velocity.x, client->velocity.y) * client->expected_interval;
    return distance == 0 ||
           reach / distance > overlap_weight(settings, client) * settings->overlap_threshold;
}

static void steer_weight(const struct policy_settings *settings, struct policy_client *client,
                         bool admitted)
{
    client->decisions++;
    client->discards += !admitted;
    if (client->decisions < settings->bound_epoch) {
        return;
    }
    double discarded = (double)client->discards / client->decisions;
    if (discarded > settings->bound_upper) {
        client->weight_change -= settings->bound_step;
    } else if (discarded < settings->bound_lower) {
        client->weight_change += settings->bound_step;
    }
    client->decisions = 0;
    client->discards = 0;
}

bool policy_admit(const struct policy_settings *settings, struct policy_client *client,
                  struct policy_result result)
{
    enum placement placement = settings->placement;
    if (placement == PLACEMENT_AD_HOC || !client || client->expected_interval == 0) {
        return true;
    }
    bool admitted =
        (placement == PLACEMENT_SPATIAL || result.lifetime_s > client->expected_interval) &&
        (placement == PLACEMENT_TEMPORAL || next_query_overlaps(settings, client, result.reach));
    if (placement == PLACEMENT_BOUND) {
        steer_weight(settings, client, admitted);
    }
    return admitted;
}
