#include "sim/core/output.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

static bool refuse(struct error *error, const char *action, const char *path)
{
    return error_set(error, ERROR_SYSTEM, "cannot %s %s: %s", action, path, strerror(errno));
}

bool output_prepare(const char *directory, struct error *error)
{
    if (!*directory) {
        return error_set(error, ERROR_INVALID, "the output directory's name is empty");
    }
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/", directory) >= (int)sizeof path) {
        return error_set(error, ERROR_INVALID, "the output directory's name is too long");
    }
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST) {
            return refuse(error, "create the directory", path);
        }
        *slash = '/';
    }
    return access(path, W_OK) == 0 || refuse(error, "write into", directory);
}

bool output_open(struct output *output, const char *directory, const char *name,
                 struct error *error)
{
    if (snprintf(output->path, PATH_MAX, "%s/%s", directory, name) >= PATH_MAX ||
        snprintf(output->temporary, PATH_MAX, "%s/.%s.%d", directory, name, getpid()) >= PATH_MAX) {
        return error_set(error, ERROR_INVALID, "the output directory's name is too long");
    }
    output->file = fopen(output->temporary, "w");
    return output->file || refuse(error, "write", output->path);
}

bool output_write(struct output *output, const struct buffer *contents, struct error *error)
{
    if (contents->failed) {
        return error_memory(error);
    }
    struct text text = buffer_text(contents);
    return fwrite(text.bytes, 1, text.length, output->file) == text.length ||
           refuse(error, "write", output->path);
}

bool output_close(struct output *output, bool keep, struct error *error)
{
    bool closed = fclose(output->file) == 0;
    bool kept = keep && ((closed && rename(output->temporary, output->path) == 0) ||
                         refuse(error, "write", output->path));
    if (!kept) {
        unlink(output->temporary);
    }
    return kept;
}

bool output_save(const char *directory, const char *name, const struct buffer *contents,
                 struct error *error)
{
    struct output output;
    return output_open(&output, directory, name, error) &&
           output_close(&output, output_write(&output, contents, error), error);
}
