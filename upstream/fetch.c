#include "upstream/fetch.h"

void fetch_reply_free(struct fetch_reply *reply)
{
    feature_list_free(&reply->features);
    region_release(reply->region);
    buffer_free(&reply->payload);
    buffer_free(&reply->identity);
    *reply = fetch_reply_empty();
}
