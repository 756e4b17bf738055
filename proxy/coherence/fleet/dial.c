#include "proxy/coherence/fleet/dial.h"

#include <stdio.h>
#include <unistd.h>

#define CONNECT_TIMEOUT_MS 3000
#define WRITE_TIMEOUT_MS 5000
#define PING_INTERVAL_MS 2000
#define MISSED_PINGS 3

bool dial_check(natsStatus status, const char *what, struct error *error)
{
    if (status == NATS_OK) {
        return true;
    }
    natsStatus last = NATS_OK;
    const char *cause = nats_GetLastError(&last);
    if (!cause || last != status) {
        cause = natsStatus_GetText(status);
    }
    /* The library begins with a place in its source, as in "(conn.c:123): ". */
    const char *after_place = cause[0] == '(' ? strstr(cause, "): ") : NULL;
    return error_set(error, ERROR_UNAVAILABLE, "%s: %s", what,
                     after_place ? after_place + 3 : cause);
}

/*
 * The library's own reconnection stays off. It would keep what is published meanwhile, and send it
 * long after the request for it has failed.
 */
static bool set_transport(natsOptions *options, const char *url, struct error *error)
{
    char host[64] = "";
    char name[80];
    gethostname(host, sizeof host - 1);
    snprintf(name, sizeof name, "nearside %s", host);
    return dial_check(natsOptions_SetURL(options, url), url, error) &&
           dial_check(natsOptions_SetName(options, name), url, error) &&
           dial_check(natsOptions_SetAllowReconnect(options, false), url, error) &&
           dial_check(natsOptions_SetSendAsap(options, true), url, error) &&
           dial_check(natsOptions_SetTimeout(options, CONNECT_TIMEOUT_MS), url, error) &&
           dial_check(natsOptions_SetWriteDeadline(options, WRITE_TIMEOUT_MS), url, error) &&
           dial_check(natsOptions_SetPingInterval(options, PING_INTERVAL_MS), url, error) &&
           dial_check(natsOptions_SetMaxPingsOut(options, MISSED_PINGS), url, error);
}

static bool set_login(natsOptions *options, const struct fleet_settings *settings,
                      struct error *error)
{
    natsStatus status = NATS_OK;
    if (settings->user) {
        status = natsOptions_SetUserInfo(options, settings->user, settings->password);
    } else if (settings->token) {
        status = natsOptions_SetToken(options, settings->token);
    } else if (settings->credentials) {
        status = natsOptions_SetUserCredentialsFromFiles(options, settings->credentials, NULL);
    }
    return dial_check(status, "the fleet's login", error);
}

static bool set_tls(natsOptions *options, const struct fleet_settings *settings, const char *url,
                    struct error *error)
{
    const char *ca = settings->tls_ca;
    const char *certificate = settings->tls_certificate;
    if (!ca && !certificate && strncmp(url, "tls:", 4) != 0) {
        return true;
    }
    return dial_check(natsOptions_SetSecure(options, true), "fleet.tls", error) &&
           (!ca || dial_check(natsOptions_LoadCATrustedCertificates(options, ca), "fleet.tls.ca",
                              error)) &&
           (!certificate ||
            dial_check(natsOptions_LoadCertificatesChain(options, certificate, settings->tls_key),
                       "fleet.tls.certificate", error));
}

natsOptions *dial_options(const struct fleet_settings *settings, const char *url,
                          struct error *error)
{
    natsOptions *options = NULL;
    if (dial_check(natsOptions_Create(&options), url, error) &&
        set_transport(options, url, error) && set_login(options, settings, error) &&
        set_tls(options, settings, url, error)) {
        return options;
    }
    natsOptions_Destroy(options);
    return NULL;
}
