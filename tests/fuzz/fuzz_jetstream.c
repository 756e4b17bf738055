/* Whatever a broker replies, what is read from it is fit for use. */
#include "proxy/coherence/fleet/jetstream.h"

#include <math.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct letter letter = {.data = {(const char *)bytes, size}};
    struct text object;
    uint64_t code = 0;
    struct error error;
    struct jetstream_state state;
    char name[JETSTREAM_NAME_SIZE];
    if (!jetstream_read_reply(&letter, &object, &code, &error)) {
        return 0;
    }
    if (jetstream_read_state(object, "nearside.updates", &state, &error) &&
        !(isfinite(state.age_s) && state.age_s >= 0 && state.created[0])) {
        abort();
    }
    if (jetstream_read_name(object, name, &error) && (!name[0] || strpbrk(name, " \t\r\n"))) {
        abort();
    }
    return 0;
}
