#include "tests/unit/support/warnings.h"

#include <unistd.h>
#include <zlib.h>

/* Returns the warnings. */
static struct heard check_decoding(struct text bytes, const char *encoding, const char *expected)
{
    struct buffer text = {0};
    struct heard heard;
    struct warnings warnings = warnings_into(&heard);
    struct error error = {0};
    buffer_append(&text, bytes);
    text_file_decode(&text, "f", encoding, &warnings, &error);
    assert_string_equal(error.message, "");
    assert_string_equal(buffer_string(&text), expected);
    buffer_free(&text);
    return heard;
}

static void check_refusal(struct text bytes, const char *encoding, const char *cause)
{
    struct buffer text = {0};
    struct error error;
    buffer_append(&text, bytes);
    assert_false(text_file_decode(&text, "f", encoding, NULL, &error));
    assert_mentions(error.message, cause);
    buffer_free(&text);
}

static void every_form_of_unicode_gives_the_same_text_without_a_warning(void **state)
{
    (void)state;
    const struct text forms[] = {
        TEXT("Köln"),
        TEXT("\xEF\xBB\xBFKöln"),
        TEXT("\xEF\xBB\xBF\xEF\xBB\xBFKöln\x1A"),
        TEXT("\xFF\xFEK\0\xF6\0l\0n\0"),
        TEXT("\xFE\xFF\0K\0\xF6\0l\0n"),
        TEXT("K\0\xF6\0l\0n\0"),
        TEXT("\0K\0\xF6\0l\0n"),
        TEXT("\xFF\xFE\0\0K\0\0\0\xF6\0\0\0l\0\0\0n\0\0\0"),
    };
    for (size_t i = 0; i < sizeof(forms) / sizeof(forms[0]); i++) {
        assert_string_equal(check_decoding(forms[i], NULL, "Köln").text, "");
    }
    check_decoding(TEXT(""), NULL, "");
}

static void western_legacy_text_is_read_with_a_warning_that_shows_the_guess(void **state)
{
    (void)state;
    struct heard heard = check_decoding(TEXT("a\r\nGr\xF6\xDF"
                                             "e 5\x80"),
                                        NULL, "a\r\nGröße 5€");
    assert_mentions(heard.text,
                    "f: line 2: not UTF-8, so the file is read as Windows-1252 ('Größe");
}

static void a_named_or_declared_encoding_is_obeyed_unless_a_mark_says_otherwise(void **state)
{
    (void)state;
    check_decoding(TEXT("\xCC\xEE\xF1\xEA\xE2\xE0"), "windows-1251", "Москва");
    check_decoding(TEXT("\xEF\xBB\xBFKöln"), "windows-1251", "Köln");
    check_decoding(TEXT("<?xml encoding='ISO-8859-2'?>\xA3"), NULL,
                   "<?xml encoding='ISO-8859-2'?>Ł");
}

static void text_that_cannot_be_decoded_safely_is_refused_with_its_line(void **state)
{
    (void)state;
    check_refusal(TEXT("a\n\xCC\xEE\xF1\xEA\xE2\xE0"), NULL, "line 2: the text is neither");
    check_refusal(TEXT("Köln\rK\xF6ln"), NULL, "line 2: the byte 0xF6 is not UTF-8");
    check_refusal(TEXT("a\nb\n\xF6"), "UTF-8", "line 3: the byte 0xF6");
    check_refusal(TEXT("\xFF\xFEK\0l"), NULL, "not UTF-16LE");
    check_refusal(TEXT("some text\nand a \0 in it"), NULL, "line 2: a zero byte");
    check_refusal(TEXT("PK\3\4..."), NULL, "Excel");
    check_refusal(TEXT("a"), "klingon", "unknown encoding 'klingon'");
}

static void numbers_beyond_unicode_are_refused_in_every_encoding(void **state)
{
    (void)state;
    const char *cause = "line 2: a character lies beyond Unicode";
    check_refusal(TEXT("\xEF\xBB\xBF\n\xFB\x9E\xBB\xBF\xA2"), NULL, "line 2: ");
    check_refusal(TEXT("\n\xF4\x90\x80\x80"), "UTF-8", "line 2: ");
    check_refusal(TEXT("<?xml encoding='ISO-IR-193'?>\n\xF5\x80\x80\x80"), NULL, cause);
    check_refusal(TEXT("\0\0\0\n\0\x11\0\0"), "UCS-4BE", cause);
    check_refusal(TEXT("\xFF\xFE\0\0\n\0\0\0\0\0\x11\0"), NULL, "line 2: ");
    check_decoding(TEXT("\xEF\xBB\xBF\xF4\x8F\xBF\xBF"), NULL, "\xF4\x8F\xBF\xBF");
}

static void gzip_is_unpacked_and_a_cut_or_missing_file_is_named(void **state)
{
    (void)state;
    char path[] = "/tmp/nearside-test-XXXXXX";
    gzFile file = gzdopen(mkstemp(path), "wb");
    gzputs(file, "lon,lat\n1,2\n");
    gzclose(file);
    struct buffer text = {0};
    struct error error;
    assert_true(text_file_read(path, NULL, NULL, &text, &error));
    assert_string_equal(buffer_string(&text), "lon,lat\n1,2\n");
    assert_int_equal(truncate(path, 20), 0);
    assert_false(text_file_load(path, &text, &error));
    assert_mentions(error.message, "cut short");
    unlink(path);
    assert_false(text_file_load(path, &text, &error));
    assert_int_equal(error.kind, ERROR_NOT_FOUND);
    assert_mentions(error.message, path);
    assert_false(text_file_load("/", &text, &error));
    assert_mentions(error.message, "directory");
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_of_unicode_gives_the_same_text_without_a_warning),
        cmocka_unit_test(western_legacy_text_is_read_with_a_warning_that_shows_the_guess),
        cmocka_unit_test(a_named_or_declared_encoding_is_obeyed_unless_a_mark_says_otherwise),
        cmocka_unit_test(text_that_cannot_be_decoded_safely_is_refused_with_its_line),
        cmocka_unit_test(numbers_beyond_unicode_are_refused_in_every_encoding),
        cmocka_unit_test(gzip_is_unpacked_and_a_cut_or_missing_file_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
