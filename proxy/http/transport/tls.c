#include "proxy/http/transport/branch.h"

static bool load(struct buffer *pem, const char *path, struct error *error)
{
    return text_file_load(path, pem, error) && (buffer_string(pem) || error_memory(error));
}

bool tls_files_load(struct tls_files *files, const struct tls_settings *settings,
                    struct error *error)
{
    if (!settings->certificate) {
        return true;
    }
    if (!load(&files->certificate, settings->certificate, error) ||
        !load(&files->key, settings->key, error)) {
        return false;
    }
    struct limit_settings limits = {.head_bytes = 1024};
    struct daemon *trial = daemon_new(NULL, &limits, files, NULL);
    if (!trial) {
        return error_set(error, ERROR_INVALID,
                         "%s and %s are not a PEM certificate and its unencrypted key",
                         settings->certificate, settings->key);
    }
    daemon_free(trial);
    return true;
}

void tls_files_free(struct tls_files *files)
{
    if (files->key.bytes) {
        explicit_bzero(files->key.bytes, files->key.length);
    }
    buffer_free(&files->certificate);
    buffer_free(&files->key);
    *files = (struct tls_files){0};
}
