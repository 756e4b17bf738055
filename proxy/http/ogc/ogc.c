#include "proxy/http/ogc/ogc.h"

#include "evr/base/json.h"
#include "proxy/http/answer.h"

bool ogc_check_format(struct text format, struct error *error)
{
    return !format.bytes || text_is_caseless(format, "json") ||
           text_is_caseless(format, "geojson") ||
           error_set(error, ERROR_INVALID, "f: the only format is json, not '%.*s'",
                     TEXT_SHOWN(format));
}

bool ogc_accept_plain_request(struct exchange *exchange)
{
    static const char *const names[] = {"f", NULL};
    struct text format;
    struct error error;
    if (exchange_read_parameters(exchange, names, &format, &error) &&
        ogc_check_format(format, &error)) {
        return true;
    }
    exchange_fail(exchange, &error);
    return false;
}

bool ogc_forwarded_headers(struct exchange *exchange, struct header_list *forwarded)
{
    /* The job is made only for its judgement of the request. */
    struct job *job = exchange_job(exchange);
    if (!job) {
        return false;
    }
    bool cached_only = job->cached_only;
    if (!cached_only) {
        *forwarded = job->forwarded;
        job->forwarded = (struct header_list){0};
    }
    job_discard(job);
    if (cached_only) {
        exchange_problem(exchange, 504, "the answer is not in the cache");
    }
    return !cached_only;
}

void ogc_reply_uncached(struct exchange *exchange)
{
    exchange_add_header(exchange, "Cache-Status", TEXT("nearside; fwd=bypass"));
    exchange_add_header(exchange, "Cache-Control", TEXT("no-store"));
    exchange_reply(exchange, 200, MEDIA_GEOJSON);
}

void ogc_begin_url(struct buffer *url, struct exchange *exchange, const struct source *source)
{
    exchange_write_base_url(exchange, url);
    if (source) {
        buffer_append_string(url, "/collections/");
        buffer_append_url_encoded(url, source->name);
    }
}

void ogc_write_link(struct buffer *out, const char *rel, const char *type, struct buffer *url)
{
    bool is_first = out->length > 0 && out->bytes[out->length - 1] == '[';
    buffer_printf(out, "%s{\"rel\":\"%s\",\"type\":\"%s\",\"href\":", is_first ? "" : ",", rel,
                  type);
    json_write_string(out, buffer_text(url));
    buffer_append_char(out, '}');
    out->failed |= url->failed;
    buffer_free(url);
}

void ogc_write_path_link(struct exchange *exchange, const struct source *source, const char *path,
                         const char *rel, const char *type)
{
    struct buffer url = {0};
    ogc_begin_url(&url, exchange, source);
    buffer_append_string(&url, path);
    ogc_write_link(&exchange->out, rel, type, &url);
}
