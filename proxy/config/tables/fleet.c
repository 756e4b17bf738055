#include "proxy/config/tables/fleet.h"

#include <ctype.h>
#include <errno.h>
#include <unistd.h>

#define LONGEST_NAME 128

#define ROW(key, kind, member)                                                                     \
    SETTING("fleet." key, kind, struct fleet_settings, member), .restart = true

static const struct setting rows[] = {
    {ROW("nats", LIST, nats), .secret = true,
     .help = "The NATS servers of the [fleet](fleet.md), as `nats://HOST:PORT` or "
             "`tls://HOST:PORT`. Without any, the proxy stands alone."},
    {ROW("stream", STRING, stream), .initial = "NEARSIDE", .help = "The JetStream stream."},
    {ROW("subject", STRING, subject), .initial = "nearside.updates",
     .help = "The subject on which updates are published."},
    {ROW("create", SWITCH, create), .initial = "true",
     .help = "Create the stream if there is none. One that exists is never changed."},
    {ROW("replicas", COUNT, replicas), .maximum = 5,
     .help = "Copies of a stream that is created. 0 means three, or one on a lone server."},
    {ROW("retention", SECONDS, retention_s), .initial = "1h", .minimum = 1, .maximum = 31536000,
     .help = "How long a stream that is created keeps an update, for proxies that were away."},
    {ROW("heartbeat", SECONDS, heartbeat_s), .initial = "1s", .minimum = 0.05, .maximum = 600,
     .help = "The time between checks that no update has been missed."},
    {ROW("max_silence", SECONDS, max_silence_s), .initial = "15s", .minimum = 2, .maximum = 86400,
     .help = "How long after the last good check the cache is still used. No answer misses an "
             "update that was stored longer ago than this. At least three heartbeats."},
    {ROW("timeout", SECONDS, timeout_s), .initial = "15s", .minimum = 0.5, .maximum = 60,
     .help = "How long an update may take to be stored and applied, before it gets 503."},
    {ROW("user", STRING, user), .help = "A user name for NATS."},
    {ROW("password", STRING, password), .secret = true, .help = "Its password."},
    {ROW("token", STRING, token), .secret = true, .help = "A token, in place of a user."},
    {ROW("credentials", PATH, credentials),
     .help = "A `.creds` file with a user's JWT and seed, in place of a user."},
    {ROW("tls.ca", PATH, tls_ca),
     .help = "PEM certificates to trust besides the system's. Any key under `fleet.tls` makes "
             "TLS mandatory."},
    {ROW("tls.certificate", PATH, tls_certificate), .help = "A PEM client certificate chain."},
    {ROW("tls.key", PATH, tls_key), .help = "Its PEM private key."},
    {0},
};

static bool is_word(struct text word)
{
    for (size_t i = 0; i < word.length; i++) {
        if (!isalnum((unsigned char)word.bytes[i]) && word.bytes[i] != '_' &&
            word.bytes[i] != '-') {
            return false;
        }
    }
    return word.length > 0 && word.length <= LONGEST_NAME;
}

static bool is_subject(struct text subject)
{
    if (subject.length == 0 || subject.length > LONGEST_NAME ||
        subject.bytes[subject.length - 1] == '.') {
        return false;
    }
    for (struct text word; text_split(&subject, '.', &word);) {
        if (!is_word(word)) {
            return false;
        }
    }
    return true;
}

static bool is_server(const char *url)
{
    const char *host = strncmp(url, "nats://", 7) == 0  ? url + 7
                       : strncmp(url, "tls://", 6) == 0 ? url + 6
                                                        : "";
    return *host && *host != ':' && !strpbrk(host, "/, \t\r\n");
}

/* A message does not show the URL, which may have a password in it. */
static bool check_servers(const char *const *urls, struct error *error)
{
    for (size_t i = 0; urls[i]; i++) {
        if (strchr(urls[i], '@')) {
            return error_set(error, ERROR_INVALID,
                             "fleet.nats: server %zu has credentials in its URL; give them as "
                             "fleet.user and fleet.password, or as fleet.token",
                             i + 1);
        }
        if (!is_server(urls[i])) {
            return error_set(error, ERROR_INVALID,
                             "fleet.nats: server %zu must be nats://HOST:PORT or tls://HOST:PORT",
                             i + 1);
        }
    }
    return true;
}

static const char *find_fault(const struct fleet_settings *settings)
{
    int logins = !!settings->user + !!settings->token + !!settings->credentials;
    if (!settings->nats && (logins > 0 || settings->tls_ca || settings->tls_certificate)) {
        return "fleet needs nats: a list of servers";
    }
    if (!is_word(text_of(settings->stream))) {
        return "fleet.stream must be up to 128 letters, digits, _ and -";
    }
    if (!is_subject(text_of(settings->subject))) {
        return "fleet.subject must be up to 128 letters, digits, _ and -, in words joined by dots";
    }
    if (settings->max_silence_s < 3 * settings->heartbeat_s) {
        return "fleet.max_silence must be at least three times fleet.heartbeat";
    }
    if (logins > 1) {
        return "give only one of fleet.user, fleet.token and fleet.credentials";
    }
    if (!settings->user != !settings->password) {
        return "fleet.user and fleet.password go together";
    }
    if (!settings->tls_certificate != !settings->tls_key) {
        return "fleet.tls.certificate and fleet.tls.key go together";
    }
    return NULL;
}

static bool check_readable(const char *key, const char *path, struct error *error)
{
    return !path || access(path, R_OK) == 0 ||
           error_set(error, ERROR_INVALID, "%s: cannot read %s: %s", key, path, strerror(errno));
}

static bool check(const void *context, struct error *error)
{
    const struct fleet_settings *settings = context;
    const char *fault = find_fault(settings);
    if (fault) {
        return error_set(error, ERROR_INVALID, "%s", fault);
    }
    return (!settings->nats || check_servers(settings->nats, error)) &&
           check_readable("fleet.credentials", settings->credentials, error) &&
           check_readable("fleet.tls.ca", settings->tls_ca, error) &&
           check_readable("fleet.tls.certificate", settings->tls_certificate, error) &&
           check_readable("fleet.tls.key", settings->tls_key, error);
}

const struct setting_table fleet_table = {.title = "Fleet", .rows = rows, .check = check};

static bool copy_string(const char **string, struct setting_memory *memory)
{
    return !*string || (*string = setting_copy(memory, text_of(*string))) != NULL;
}

static bool copy_list(const char *const **list, struct setting_memory *memory)
{
    size_t count = 0;
    while (*list && (*list)[count]) {
        count++;
    }
    const char **items = setting_allocate(memory, (count + 1) * sizeof *items);
    bool copied = items != NULL;
    for (size_t i = 0; copied && i < count; i++) {
        items[i] = (*list)[i];
        copied = copy_string(&items[i], memory);
    }
    *list = count > 0 ? items : NULL;
    return copied;
}

bool fleet_settings_copy(struct fleet_settings *copy, const struct fleet_settings *settings,
                         struct setting_memory *memory, struct error *error)
{
    *copy = *settings;
    bool copied = copy_list(&copy->nats, memory);
    for (const struct setting *row = rows; copied && row->name; row++) {
        if (row->type == SETTING_STRING || row->type == SETTING_PATH) {
            copied = copy_string((const char **)(void *)((char *)copy + row->offset), memory);
        }
    }
    return copied || error_memory(error);
}
