/* The top-level settings under fleet. */
#pragma once

#include "proxy/config/setting.h"

struct fleet_settings {
    const char *const *nats; /* NULL without a fleet */
    const char *stream;
    const char *subject;
    bool create;
    size_t replicas; /* 0: three, or one on a server that is not in a cluster */
    double retention_s;
    double heartbeat_s;
    double max_silence_s;
    double timeout_s;
    const char *user;
    const char *password;
    const char *token;
    const char *credentials;
    const char *tls_ca;
    const char *tls_certificate;
    const char *tls_key;
};

extern const struct setting_table fleet_table;

/* A copy that outlives the configuration: what it points to is in `memory`. */
bool fleet_settings_copy(struct fleet_settings *copy, const struct fleet_settings *settings,
                         struct setting_memory *memory, struct error *error);
