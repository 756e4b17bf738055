#include "proxy/coherence/admission.h"

#include "evr/base/number.h"

const char *admission_code_name(enum admission_code code)
{
    static const char *const names[] = {
        [ADMISSION_DISCARDED] = "discarded",
        [ADMISSION_CACHED] = "cached",
        [ADMISSION_COVERED] = "covered",
    };
    return names[code];
}

void admission_write_members(struct buffer *out, struct admission admission)
{
    buffer_append_string(out, "\"code\":\"");
    buffer_append_string(out, admission_code_name(admission.code));
    buffer_append_string(out, "\",\"sequence\":");
    number_write_count(out, admission.sequence);
}
