/* A configuration file is read or refused with a message, and what is read can be written. */
#include "proxy/config/config.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {0};
    struct config *config = config_new();
    if (!config) {
        abort();
    }
    if (config_read_bytes(config, "etc/fuzz.yaml", (struct text){(const char *)data, size},
                          &error) &&
        config_finish(config, &error)) {
        struct buffer identities = {0};
        for (size_t i = 0; i < config->sources.count; i++) {
            source_config_write_identity(&identities, config->sources.items[i]);
        }
        buffer_free(&identities);
        if (config_needs_restart(config, config)) {
            abort();
        }
    } else if (error.kind == ERROR_NONE || error.message[0] == '\0') {
        abort();
    }
    config_free(config);
    return 0;
}
