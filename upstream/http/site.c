#include "upstream/http/internal.h"
#include "upstream/http/url.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

/* A mistaken Retry-After must not cut a backend off for days. */
#define MAX_PAUSE_S 300

struct http_site_settings http_site_settings_default(void)
{
    return (struct http_site_settings){
        .timeout_s = 10,
        .connect_timeout_s = 3,
        .max_reply_bytes = (size_t)64 << 20,
        .max_concurrency = 32,
        .max_queue = 4096,
        .retries = 2,
    };
}

static bool is_loopback(const char *origin)
{
    const char *host = strchr(origin, '/') + 2;
    struct text name = {host, (size_t)(strrchr(host, ':') - host)};
    return text_is(name, "localhost") || text_is(name, "[::1]") ||
           (strncmp(host, "127.", 4) == 0 && strspn(host, "0123456789.") == name.length);
}

static bool copy_settings(struct http_site *site, const struct http_site_settings *settings,
                          struct error *error)
{
    if (settings->ca_file && access(settings->ca_file, R_OK) != 0) {
        return error_set(error, ERROR_INVALID, "cannot read ca_file %s: %s", settings->ca_file,
                         strerror(errno));
    }
    struct buffer origin = {0};
    if (!url_write_origin(&origin, settings->url ? settings->url : "", error)) {
        buffer_free(&origin);
        return false;
    }
    site->origin = buffer_take(&origin);
    site->ca_file = settings->ca_file ? strdup(settings->ca_file) : NULL;
    if (!site->origin || (settings->ca_file && !site->ca_file)) {
        return error_memory(error);
    }
    site->is_loopback = is_loopback(site->origin);
    site->settings = *settings;
    site->settings.url = site->origin;
    site->settings.ca_file = site->ca_file;
    site->settings.headers = &site->headers;
    return header_list_add_all(&site->headers, settings->headers, error);
}

struct http_site *http_site_new(const struct http_site_settings *settings, struct error *error)
{
    struct http_site *site = calloc(1, sizeof *site);
    if (!site) {
        error_memory(error);
        return NULL;
    }
    atomic_init(&site->references, 1);
    pthread_mutex_init(&site->lock, NULL);
    TAILQ_INIT(&site->queue);
    if (!copy_settings(site, settings, error)) {
        http_site_release(site);
        return NULL;
    }
    return site;
}

struct http_site *http_site_retain(struct http_site *site)
{
    atomic_fetch_add(&site->references, 1);
    return site;
}

void http_site_release(struct http_site *site)
{
    if (site && atomic_fetch_sub(&site->references, 1) == 1) {
        pthread_mutex_destroy(&site->lock);
        header_list_free(&site->headers);
        free(site->ca_file);
        free(site->origin);
        free(site);
    }
}

const char *http_site_origin(const struct http_site *site)
{
    return site->origin;
}

struct http_site_stats http_site_stats(struct http_site *site)
{
    pthread_mutex_lock(&site->lock);
    struct http_site_stats stats = site->stats;
    pthread_mutex_unlock(&site->lock);
    return stats;
}

void site_count(struct http_site *site, struct http_site_stats more)
{
    pthread_mutex_lock(&site->lock);
    site->stats.requests += more.requests;
    site->stats.retries += more.retries;
    site->stats.bytes += more.bytes;
    site->stats.shed += more.shed;
    pthread_mutex_unlock(&site->lock);
}

void http_site_pause(struct http_site *site, double seconds)
{
    pthread_mutex_lock(&site->lock);
    site->paused_until = fmax(site->paused_until, monotonic_s() + fmin(seconds, MAX_PAUSE_S));
    pthread_mutex_unlock(&site->lock);
}

double site_pause_left_s(struct http_site *site)
{
    pthread_mutex_lock(&site->lock);
    double until = site->paused_until;
    pthread_mutex_unlock(&site->lock);
    return fmax(0, until - monotonic_s());
}

bool site_take_turn(struct http_site *site, struct turn *turn, struct error *error)
{
    bool taken = true;
    pthread_mutex_lock(&site->lock);
    if (site->stats.active < site->settings.max_concurrency) {
        site->stats.active++;
        turn->granted = true;
    } else if (site->stats.queued < site->settings.max_queue) {
        site->stats.queued++;
        turn->queued = true;
        TAILQ_INSERT_TAIL(&site->queue, turn, link);
    } else {
        site->stats.shed++;
        taken = false;
    }
    pthread_mutex_unlock(&site->lock);
    return taken ||
           error_set(error, ERROR_UNAVAILABLE, "%zu requests already wait for %s (max_queue)",
                     site->settings.max_queue, site->origin);
}

static void leave_queue(struct http_site *site, struct turn *turn)
{
    TAILQ_REMOVE(&site->queue, turn, link);
    site->stats.queued--;
    turn->queued = false;
}

void site_end_turn(struct http_site *site, struct turn *turn)
{
    pthread_mutex_lock(&site->lock);
    struct turn *next = TAILQ_FIRST(&site->queue);
    if (turn->queued) {
        leave_queue(site, turn);
    } else if (turn->granted && next) {
        /* Under the lock, so that the other thread cannot end its call and close `wake` first. */
        leave_queue(site, next);
        next->granted = true;
        uv_async_send(next->wake);
    } else if (turn->granted) {
        site->stats.active--;
    }
    turn->granted = false;
    pthread_mutex_unlock(&site->lock);
}
