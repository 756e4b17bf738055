#include "upstream/proactive/server.h"

#include "evr/base/array.h"
#include "upstream/proactive/walk.h"

#include <pthread.h>
#include <stdlib.h>

struct remainder_server {
    struct store *store;
    uint64_t epoch;

    pthread_mutex_t lock;    /* for the members below; taken under the store's read lock */
    uint64_t version;        /* of the data that the partition trees describe */
    struct table partitions; /* by node number, each built when it is first needed */
};

struct remainder_server *remainder_server_new(struct store *store, uint64_t epoch)
{
    struct remainder_server *server = malloc(sizeof(*server));
    if (server) {
        *server = (struct remainder_server){store, epoch, .lock = PTHREAD_MUTEX_INITIALIZER};
    }
    return server;
}

static void drop_partitions(struct remainder_server *server)
{
    for (size_t i = 0; i < server->partitions.capacity; i++) {
        free(server->partitions.slots[i].item);
    }
    table_free(&server->partitions);
    server->partitions = (struct table){0};
}

void remainder_server_free(struct remainder_server *server)
{
    if (server) {
        drop_partitions(server);
        pthread_mutex_destroy(&server->lock);
        free(server);
    }
}

/* No walk can still use the old trees: the update that made this version waited for them all. */
static void follow_version(struct remainder_server *server, uint64_t version)
{
    pthread_mutex_lock(&server->lock);
    if (server->version != version) {
        drop_partitions(server);
        server->version = version;
    }
    pthread_mutex_unlock(&server->lock);
}

static const struct partition *lend_partition(void *context, uint64_t number,
                                              const struct rtree_node *node)
{
    struct remainder_server *server = context;
    uint64_t hash = index_hash(number);
    pthread_mutex_lock(&server->lock);
    struct partition *partition = table_find(&server->partitions, hash, &(size_t){0});
    if (!partition) {
        partition = partition_build(node);
        if (partition && !table_insert(&server->partitions, hash, partition)) {
            free(partition);
            partition = NULL;
        }
    }
    pthread_mutex_unlock(&server->lock);
    return partition;
}

static bool resolve_queue(struct walk *walk, const struct remainder_request *request,
                          struct search_task_list *tasks, struct error *error)
{
    if (request->queue.count == 0) {
        struct index_entry root = index_root(rtree_bounds(walk->tree));
        return !walk->tree->root || array_push(tasks, (struct search_task){root, root}) ||
               error_memory(error);
    }
    for (size_t i = 0; i < request->queue.count; i++) {
        struct remainder_task given = request->queue.items[i];
        struct search_task task = {0};
        if (!walk_resolve(walk, given.first, &task.first, error) ||
            (request->query.kind == QUERY_PAIRS &&
             !walk_resolve(walk, given.second, &task.second, error))) {
            error_prefix(error, "queue[%zu]", i);
            return false;
        }
        if (!array_push(tasks, task)) {
            return error_memory(error);
        }
    }
    return true;
}

static void take_results(struct search_result *result, const struct index_number_list *have,
                         struct remainder_reply *reply)
{
    reply->objects = result->objects;
    reply->pairs = result->pairs;
    *result = (struct search_result){.left = result->left};
    for (size_t i = 0; i < reply->objects.count; i++) {
        struct index_object *object = &reply->objects.items[i];
        bool held = have->count > 0 && bsearch(&object->number, have->items, have->count,
                                               sizeof(*have->items), index_compare_numbers);
        object->feature = held ? NULL : feature_retain(object->feature);
    }
}

static bool resume(struct walk *walk, const struct remainder_request *request, size_t max_items,
                   struct remainder_reply *reply, struct error *error)
{
    if (!walk_can_number(walk)) {
        return error_set(error, ERROR_TOO_LARGE, "the index is too deep to number its nodes");
    }
    struct search_task_list tasks = {0};
    struct search_result result = {0};
    struct index_source source = walk_source(walk);
    bool ok =
        resolve_queue(walk, request, &tasks, error) &&
        search_run(&source, &request->query, tasks.items, tasks.count, max_items, &result, error);
    if (ok) {
        take_results(&result, &request->have, reply);
        /* An empty collection has a root without entries, so that a client can cache that too. */
        ok =
            (walk->tree->root ? walk_write_forms(walk, request->depth, reply)
                              : array_push(&reply->forms, (struct index_form){INDEX_ROOT, 0, 0})) ||
            error_memory(error);
    }
    search_result_free(&result);
    free(tasks.items);
    return ok;
}

bool remainder_server_answer(struct remainder_server *server,
                             const struct remainder_request *request, size_t max_items,
                             struct remainder_reply *reply, struct error *error)
{
    struct store_view view = store_read_begin(server->store);
    struct walk walk = {.tree = view.tree,
                        .partition = lend_partition,
                        .context = server,
                        .reopens = request->query.kind == QUERY_PAIRS};
    follow_version(server, view.version);
    reply->version = (struct index_version){server->epoch, view.version};
    reply->fanout = walk_fanout(&walk);
    bool uses_index = request->version.data || request->queue.count || request->have.count;
    reply->outdated = uses_index && !index_version_equal(request->version, reply->version);
    bool ok = reply->outdated || resume(&walk, request, max_items, reply, error);
    walk_free(&walk);
    store_read_end(server->store);
    if (!ok) {
        remainder_reply_free(reply);
    }
    return ok;
}
