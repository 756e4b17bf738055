#include "tests/unit/support/allocation.h"

#include <stdatomic.h>
#include <stddef.h>

static atomic_long countdown;
static atomic_bool reached;

void allocation_fail_at(long number)
{
    countdown = number;
    if (number > 0) {
        reached = false;
    }
}

bool allocation_failed(void)
{
    return reached;
}

static bool fails_now(void)
{
    if (countdown <= 0 || --countdown != 0) {
        return false;
    }
    reached = true;
    return true;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses these names.
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
char *__real_strdup(const char *string);
char *__real_strndup(const char *string, size_t length);

void *__wrap_malloc(size_t size)
{
    return fails_now() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return fails_now() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *memory, size_t size)
{
    return fails_now() ? NULL : __real_realloc(memory, size);
}

char *__wrap_strdup(const char *string)
{
    return fails_now() ? NULL : __real_strdup(string);
}

char *__wrap_strndup(const char *string, size_t length)
{
    return fails_now() ? NULL : __real_strndup(string, length);
}
// NOLINTEND(bugprone-reserved-identifier)
