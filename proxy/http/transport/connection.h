/* A client's connection and the exchange on it, as the HTTP layer itself sees them. */
#pragma once

#include "proxy/http/answer.h"
#include "proxy/http/transport/branch.h"

enum phase {
    PHASE_IDLE,      /* between requests */
    PHASE_ARRIVING,  /* the request line has come */
    PHASE_HANDLING,  /* all has come, and no reply has been made */
    PHASE_REPLYING,  /* the reply is made, and perhaps not yet sent */
    PHASE_STREAMING, /* the same, for a stream */
};

/* The headers that most requests are asked about, found in one pass. The first of each. */
struct known_headers {
    struct text host;
    struct text origin;
    struct text accept_encoding;
    struct text if_none_match;
    struct text cache_control;
    struct text content_length;
    bool is_chunked;
    bool has_credentials;
    bool is_ambiguous; /* it has two hosts, or two ways to tell its length */
};

struct stream {
    struct buffer pending;
    size_t sent; /* of `pending` */
    uint64_t last_write_ms;
    bool ending;
    void (*closed)(void *context);
    void *context;
};

/* Which of the headers that the layer would add the handler has set itself. */
enum own_header {
    OWN_TAG = 1,
    OWN_ENCODING = 2,
    OWN_CORS = 4,
    OWN_CACHE_CONTROL = 8,
};

struct connection {
    /* These are zeroed for each request. */
    struct exchange exchange;
    struct lease *lease;
    struct known_headers known;
    double started;
    unsigned status;
    unsigned own_headers;
    size_t tag_at;         /* where the value of the handler's ETag is in `headers` */
    bool anonymous;        /* its credentials are for the admin listener, and go no further */
    bool claimed;          /* by a route */
    bool varies_by_caller; /* the source's sharing rules decide the answer */
    bool bad_header;
    bool is_query;
    bool is_hit;
    const char *cache_outcome;
    struct MHD_Response *response; /* made, and not yet queued */
    struct buffer headers;         /* names and values in turn, each terminated */
    struct buffer target;
    struct buffer upload;
    struct buffer scratch;      /* the decoded `capture` */
    struct setting_memory kept; /* `state`, and decoded parameters */
    unsigned upload_refusal;    /* a status, once the body is known to be too much */
    size_t held_reply_bytes;    /* its share in the listener's */
    void (*dispose)(void *state);
    const char *content_type;
    answer_renderer *render;

    /* These last as long as the connection. */
    struct branch *branch;
    struct daemon *daemon;
    struct MHD_Connection *link;
    struct connection *previous;
    struct connection *next;
    enum phase phase;
    uint64_t phase_began_ms;
    bool suspended;
    bool closing;
    bool unread; /* the client may still be sending */
    struct stream stream;

    struct offload offload;
    struct job *job;
    bool (*work)(struct exchange *exchange, struct error *error);
    void (*done)(struct exchange *exchange);
    bool worked;

    char target_storage[256];
    char header_storage[256];
    struct error error;
};

static inline struct connection *connection_of(struct exchange *exchange)
{
    return CONTAINER_OF(exchange, struct connection, exchange);
}

/* libmicrohttpd's callbacks. The context is the daemon. */
void connection_notify(void *context, struct MHD_Connection *link, void **slot,
                       enum MHD_ConnectionNotificationCode code);
void *connection_begin_request(void *context, const char *target, struct MHD_Connection *link);
enum MHD_Result connection_handle(void *context, struct MHD_Connection *link, const char *url,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **slot);
void connection_end_request(void *context, struct MHD_Connection *link, void **slot,
                            enum MHD_RequestTerminationCode code);

/* Has the response, which it takes over, sent. NULL closes the connection. Ends the exchange. */
void connection_send(struct connection *connection, struct MHD_Response *response);

/* Only from within one of libmicrohttpd's callbacks for this connection. */
void connection_suspend(struct connection *connection);
void connection_resume(struct connection *connection);

/* Cuts it off. It goes once libmicrohttpd has noticed, which for a waiting one is after its reply.
 */
void connection_close(struct connection *connection);

int connection_socket(const struct connection *connection);

static inline size_t connection_body_bytes(const struct connection *connection)
{
    bool has_body = connection->exchange.method != METHOD_HEAD && connection->status != 304;
    return has_body ? connection->exchange.out.length : 0;
}

/* Adds a reply header that is known to be well-formed: its terminated name, then the value. */
static inline void connection_begin_header(struct connection *connection, struct text name)
{
    buffer_append(&connection->headers, (struct text){name.bytes, name.length + 1});
}

static inline void connection_end_header(struct connection *connection)
{
    buffer_append_char(&connection->headers, '\0');
}

static inline void connection_add_header(struct connection *connection, struct text name,
                                         struct text value)
{
    connection_begin_header(connection, name);
    buffer_append(&connection->headers, value);
    connection_end_header(connection);
}

/* reply.c: adds the headers that were collected, and those that every reply has. */
bool reply_add_headers(struct connection *connection, struct MHD_Response *response);

/* stream.c: now and then, for heartbeats and reloads; and at its end. */
void stream_tend(struct connection *connection, uint64_t now_ms);
void stream_drop(struct stream *stream);
void stream_finish(struct connection *connection);
