/* Makes one allocation by the project's own code fail. Libraries' allocations are not affected. */
#pragma once

#include <stdbool.h>

/* The allocation with this number fails, counting from 1 at this call; 0 turns failure off. */
void allocation_fail_at(long number);

/* Whether that allocation was reached. */
bool allocation_failed(void);
