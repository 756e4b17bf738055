#include "proxy/coherence/sse.h"
#include "tests/unit/support/unit.h"

static bool collect(void *events, struct text data, struct error *error)
{
    buffer_append(events, data);
    buffer_append_char(events, '|');
    return !text_is(data, "stop") || error_set(error, ERROR_INVALID, "stopped");
}

static void events_are_the_same_however_the_stream_is_cut(void **state)
{
    const struct text stream = TEXT("\xEF\xBB\xBF"
                                    "data: one\n\n"
                                    ": a comment\n\n"
                                    "event: x\r\nid: 7\r\ndata:two\r\ndata:  lines\r\n\r\n"
                                    "database: no\rdata\r\r"
                                    "data: never ended\n");
    for (size_t step = 1; step <= stream.length; step++) {
        struct sse_reader reader = {0};
        struct buffer events = {0};
        for (size_t at = 0; at < stream.length; at += step) {
            size_t length = stream.length - at < step ? stream.length - at : step;
            require(sse_read(&reader, (struct text){stream.bytes + at, length}, collect, &events,
                             NULL));
        }
        assert_string_equal(buffer_string(&events), "one|two\n lines||");
        buffer_free(&events);
        sse_reader_free(&reader);
    }
}

static void a_handler_can_stop_the_stream(void **state)
{
    struct sse_reader reader = {0};
    struct buffer events = {0};
    assert_false(sse_read(&reader, TEXT("data: stop\n\ndata: on\n\n"), collect, &events, NULL));
    assert_string_equal(buffer_string(&events), "stop|");
    buffer_free(&events);
    sse_reader_free(&reader);
}

static void an_endless_event_is_refused(void **state)
{
    const char *const starts[] = {"xxxxxx", "\ndata:"};
    for (size_t i = 0; i < 2; i++) {
        char piece[4096];
        memset(piece, 'x', sizeof(piece));
        memcpy(piece, starts[i], 6);
        struct sse_reader reader = {0};
        struct error error;
        size_t read = 0;
        while (sse_read(&reader, (struct text){piece, sizeof(piece)}, collect, NULL, &error)) {
            read += sizeof(piece);
            require(read < 2 * SSE_MAX_EVENT_BYTES);
        }
        assert_int_equal(error.kind, ERROR_TOO_LARGE);
        sse_reader_free(&reader);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_are_the_same_however_the_stream_is_cut),
        cmocka_unit_test(a_handler_can_stop_the_stream),
        cmocka_unit_test(an_endless_event_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
