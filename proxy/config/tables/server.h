/* The settings of the listeners, the cache, and the sharing of answers between callers. */
#pragma once

#include "proxy/config/setting.h"

struct tls_settings {
    const char *certificate;
    const char *key;
};

struct limit_settings {
    size_t connections;
    size_t subscribers;
    size_t waiting;
    size_t head_bytes;
    size_t body_bytes;
    size_t upload_bytes;
    size_t reply_bytes;
    double idle_timeout_s;
    double request_timeout_s;
    size_t stream_bytes;
};

struct server_settings {
    const char *listen;
    const char *admin; /* "off" for none */
    const char *admin_token;
    const char *const *admin_hosts;
    const char *public_url;
    size_t workers; /* config_finish replaces 0 */
    struct tls_settings tls;
    struct tls_settings admin_tls;
    const char *const *cors_origins;
    size_t gzip_level;
    size_t gzip_min_bytes;
    const char *access_log;
    bool log_positions;
    double drain_timeout_s;
    struct limit_settings limits;
    bool is_origin; /* set by `nearside origin` */
    bool writable;  /* set by its --writable */
};

static inline bool server_has_admin(const struct server_settings *settings)
{
    return strcmp(settings->admin, "off") != 0;
}

struct sharing_settings {
    bool is_public;
    const char *const *partition_by;
    double client_max_age_s;
};

extern const struct setting_table server_table;  /* struct server_settings */
extern const struct setting_table limit_table;   /* struct limit_settings */
extern const struct setting_table cache_table;   /* struct cache_settings */
extern const struct setting_table space_table;   /* struct space_settings */
extern const struct setting_table sharing_table; /* struct sharing_settings */
