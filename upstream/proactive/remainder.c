#include "upstream/proactive/remainder.h"

#include <stdlib.h>

void remainder_request_free(struct remainder_request *request)
{
    query_free(&request->query);
    free(request->queue.items);
    free(request->have.items);
    *request = (struct remainder_request){0};
}

void remainder_reply_free(struct remainder_reply *reply)
{
    for (size_t i = 0; i < reply->objects.count; i++) {
        feature_release(reply->objects.items[i].feature);
    }
    free(reply->objects.items);
    free(reply->pairs.items);
    free(reply->forms.items);
    free(reply->entries.items);
    *reply = (struct remainder_reply){0};
}
