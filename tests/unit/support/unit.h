/* cmocka, with the headers that it needs before it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <stdlib.h>

/* Like assert_true, in a form that tells static analysis that the test ends there. */
#define require(condition)                                                                         \
    ((condition) ? (void)0 : (print_error("%s\n", #condition), _fail(__FILE__, __LINE__), abort()))
