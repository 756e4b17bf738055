/* A line of JSON per public request. Workers add lines in memory, and a pool thread writes them. */
#pragma once

#include "proxy/service/service.h"

struct connection;

struct access_log {
    struct service *service;
    int file; /* -1 until there is one; a later file takes over the same number */
    pthread_mutex_t lock;
    struct buffer lines;
    struct buffer writing;
    bool busy;
    uv_timer_t timer;
    struct offload offload;
};

/* On any thread: opens the file that the setting names. `*file` is -1 if that is NULL. */
bool access_log_open_file(const char *path, int *file, struct error *error);

/* Any worker may call this one. The others are for the control thread. */
void access_log_add(struct access_log *log, const struct connection *connection, double seconds);

void access_log_start(struct access_log *log, struct service *service);

/* Takes over the file; -1 changes nothing. */
void access_log_switch(struct access_log *log, int file);

/* After the last request. */
void access_log_stop(struct access_log *log);

/* After the loop has ended: writes what is left. */
void access_log_free(struct access_log *log);
