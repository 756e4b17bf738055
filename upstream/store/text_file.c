#include "upstream/store/text_file.h"

#include "evr/base/array.h"

#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <zlib.h>

#define CHUNK_BYTES (1U << 18)
#define FALLBACK_ENCODING "WINDOWS-1252"
/* Western words have at most this many accented letters in a row; other scripts have more. */
#define LONGEST_WESTERN_RUN 3

void warnings_report(const struct warnings *warnings, const char *name, const char *format, ...)
{
    if (!warnings || !warnings->report) {
        return;
    }
    char message[1000];
    int used = snprintf(message, sizeof(message), "%.500s: ", name);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + used, sizeof(message) - (size_t)used, format, arguments);
    va_end(arguments);
    for (char *at = message; *at; at++) {
        if ((unsigned char)*at < ' ') {
            *at = ' '; /* the file's text must not forge a line of the log */
        }
    }
    warnings->report(warnings->context, message);
}

size_t text_file_line(struct text text, const char *at)
{
    size_t line = 1;
    const char *end = text.bytes + text.length;
    for (const char *byte = text.bytes; byte < at; byte++) {
        line += *byte == '\n' || (*byte == '\r' && (byte + 1 == end || byte[1] != '\n'));
    }
    return line;
}

static bool read_all(gzFile file, struct buffer *bytes, struct error *error)
{
    for (int count = 1; count > 0;) {
        if (!buffer_reserve(bytes, CHUNK_BYTES)) {
            return error_memory(error);
        }
        count = gzread(file, bytes->bytes + bytes->length, CHUNK_BYTES);
        bytes->length += count > 0 ? (size_t)count : 0;
        if (bytes->length > TEXT_FILE_MAX_BYTES) {
            return error_set(error, ERROR_TOO_LARGE, "larger than the limit of %zu MiB",
                             TEXT_FILE_MAX_BYTES >> 20);
        }
    }
    int status = Z_OK;
    gzerror(file, &status);
    if (status == Z_ERRNO) {
        return error_set(error, ERROR_SYSTEM, "%s", strerror(errno));
    }
    if (status == Z_MEM_ERROR) {
        return error_memory(error);
    }
    return status == Z_OK ||
           error_set(error, ERROR_INVALID, "the gzip data is damaged or cut short");
}

bool text_file_load(const char *path, struct buffer *bytes, struct error *error)
{
    gzFile file = gzopen(path, "rbe");
    if (!file) {
        return error_set(error, errno == ENOENT ? ERROR_NOT_FOUND : ERROR_SYSTEM, "%s: %s", path,
                         strerror(errno));
    }
    bool loaded = read_all(file, bytes, error);
    gzclose(file);
    if (!loaded) {
        error_prefix(error, "%s", path);
    }
    return loaded;
}

struct signature {
    const char *start;
    size_t length;
    const char *meaning;
};

static const struct signature byte_order_marks[] = {
    {"\xEF\xBB\xBF", 3, "UTF-8"}, {"\xFF\xFE\0\0", 4, "UTF-32LE"}, {"\0\0\xFE\xFF", 4, "UTF-32BE"},
    {"\xFF\xFE", 2, "UTF-16LE"},  {"\xFE\xFF", 2, "UTF-16BE"},     {0},
};

static const struct signature binary_formats[] = {
    {"PK\3\4", 4, "a ZIP archive, such as an Excel workbook or a KMZ"},
    {"\xD0\xCF\x11\xE0", 4, "an Excel workbook or another Office document"},
    {"SQLite format 3", 15, "a GeoPackage or another SQLite database"},
    {"\0\0\x27\x0A", 4, "a shapefile"},
    {"PAR1\x15", 5, "a Parquet file"},
    {"fgb\3", 4, "a FlatGeobuf file"},
    {0},
};

static const char *match_signature(struct text text, const struct signature *signature)
{
    for (; signature->start; signature++) {
        if (text.length >= signature->length &&
            memcmp(text.bytes, signature->start, signature->length) == 0) {
            return signature->meaning;
        }
    }
    return NULL;
}

/* Digits and punctuation in UTF-16 have a zero in every other byte. */
static const char *unmarked_utf16(struct text text)
{
    size_t zeros[2] = {0};
    size_t length = text.length < 1024 ? text.length : 1024;
    for (size_t i = 0; i < length; i++) {
        zeros[i % 2] += text.bytes[i] == 0;
    }
    size_t side = zeros[1] > zeros[0];
    if (zeros[side] * 8 <= length || zeros[!side] * 8 > zeros[side]) {
        return NULL;
    }
    return side ? "UTF-16LE" : "UTF-16BE";
}

/* What `<?xml ... encoding="NAME"?>` declares, unless it is a UTF, which the bytes have settled. */
static const char *xml_encoding(struct text text, char name[41])
{
    char start[200];
    snprintf(start, sizeof(start), "%.*s", (int)(text.length < 199 ? text.length : 199),
             text.bytes);
    start[strcspn(start, ">")] = '\0';
    const char *attribute = strncmp(start, "<?xml", 5) == 0 ? strstr(start, "encoding") : NULL;
    if (!attribute || sscanf(attribute, "encoding = %*1[\"']%40[-A-Za-z0-9_.]", name) != 1) {
        return NULL;
    }
    return strncasecmp(name, "utf", 3) == 0 ? NULL : name;
}

static size_t count_lines(const struct buffer *text)
{
    struct text whole = buffer_text(text);
    return text_file_line(whole, whole.bytes + whole.length);
}

static bool run_iconv(iconv_t converter, const struct buffer *bytes, const char *encoding,
                      struct buffer *out, struct error *error)
{
    char *from = bytes->bytes;
    size_t left = bytes->length;
    for (bool done = false; !done;) {
        if (!buffer_reserve(out, CHUNK_BYTES)) {
            return error_memory(error);
        }
        char *to = out->bytes + out->length;
        size_t room = CHUNK_BYTES;
        /* A last call without input yields what a converter has held back. */
        done = left == 0;
        size_t result = iconv(converter, done ? NULL : &from, &left, &to, &room);
        out->length += CHUNK_BYTES - room;
        if (result == (size_t)-1 && errno != E2BIG) {
            return error_set(error, ERROR_INVALID,
                             "line %zu: the byte 0x%02X is not %.40s text; save the file as UTF-8 "
                             "or set `encoding`",
                             count_lines(out), left ? (unsigned char)*from : 0, encoding);
        }
    }
    return true;
}

/* What the bytes beyond ASCII say about a text that is not UTF-8. */
struct survey {
    size_t first_stray; /* the offset of the first byte that is not UTF-8 */
    size_t strays;
    size_t sequences; /* well-formed, of several bytes */
    size_t in_long_runs;
};

static struct survey survey_bytes(struct text text)
{
    struct survey survey = {0};
    size_t run = 0;
    for (size_t at = 0; at < text.length;) {
        size_t length = text_utf8_sequence((struct text){text.bytes + at, text.length - at});
        if (length == 0 && survey.strays++ == 0) {
            survey.first_stray = at;
        }
        survey.sequences += length > 1;
        run = length == 1 ? 0 : run + 1;
        survey.in_long_runs += run > LONGEST_WESTERN_RUN;
        at += length ? length : 1;
    }
    return survey;
}

/* glibc's iconv passes numbers up to 2^31 from UTF-8 and UCS-4. */
static bool check_is_unicode(struct text text, struct error *error)
{
    struct survey survey = survey_bytes(text);
    return survey.strays == 0 ||
           error_set(error, ERROR_INVALID,
                     "line %zu: a character lies beyond Unicode; the text is damaged or in "
                     "another encoding",
                     text_file_line(text, text.bytes + survey.first_stray));
}

static bool convert(struct buffer *bytes, const char *encoding, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return error_set(error, ERROR_INVALID, "unknown encoding '%.40s'; `iconv -l` lists them",
                         encoding);
    }
    struct buffer converted = {0};
    bool done = run_iconv(converter, bytes, encoding, &converted, error);
    iconv_close(converter);
    buffer_free(bytes);
    *bytes = converted;
    return done && check_is_unicode(buffer_text(bytes), error);
}

/* The line round an offset, from a little before it, for a person to judge the decoding by. */
static struct text excerpt(struct text text, size_t at)
{
    size_t start = at;
    while (start > 0 && at - start < 15 && text.bytes[start - 1] >= ' ' &&
           text.bytes[start - 1] < 127) {
        start--;
    }
    size_t end = at;
    while (end < text.length && (unsigned char)text.bytes[end] >= ' ' &&
           (end - at < 15 || (text.bytes[end] & 0xC0) == 0x80)) {
        end++;
    }
    return (struct text){text.bytes + start, end - start};
}

static bool convert_unmarked(struct buffer *bytes, const char *name,
                             const struct warnings *warnings, struct error *error)
{
    struct survey survey = survey_bytes(buffer_text(bytes));
    size_t line = text_file_line(buffer_text(bytes), bytes->bytes + survey.first_stray);
    if (survey.sequences >= survey.strays) {
        return error_set(
            error, ERROR_INVALID,
            "line %zu: the byte 0x%02X is not UTF-8, though other text in the file is; "
            "mend the line or set `encoding`",
            line, (unsigned char)bytes->bytes[survey.first_stray]);
    }
    if (survey.in_long_runs * 20 > survey.strays) {
        return error_set(error, ERROR_INVALID,
                         "line %zu: the text is neither UTF-8 nor Western European; save the file "
                         "as UTF-8, or set `encoding` (such as windows-1251 or shift_jis)",
                         line);
    }
    if (!convert(bytes, FALLBACK_ENCODING, error)) {
        return false;
    }
    struct text sample = excerpt(buffer_text(bytes), survey.first_stray);
    warnings_report(warnings, name,
                    "line %zu: not UTF-8, so the file is read as Windows-1252 ('%.*s'); if that "
                    "looks wrong, set `encoding`",
                    line, TEXT_SHOWN(sample));
    return true;
}

static bool check_is_text(struct text text, struct error *error)
{
    const char *zero = memchr(text.bytes, 0, text.length);
    return !zero ||
           error_set(error, ERROR_INVALID, "line %zu: a zero byte; this is not a text file",
                     text_file_line(text, zero));
}

static bool make_utf8(struct buffer *bytes, const char *name, const char *encoding,
                      const struct warnings *warnings, struct error *error)
{
    struct text text = buffer_text(bytes);
    const char *binary = match_signature(text, binary_formats);
    if (binary) {
        return error_set(error, ERROR_INVALID, "this is %s, not text; export it as CSV or GeoJSON",
                         binary);
    }
    char declared[41];
    const char *choices[] = {match_signature(text, byte_order_marks), unmarked_utf16(text),
                             encoding, xml_encoding(text, declared)};
    for (size_t i = 0; i < ARRAY_LENGTH(choices); i++) {
        if (choices[i]) {
            return convert(bytes, choices[i], error) && check_is_text(buffer_text(bytes), error);
        }
    }
    return check_is_text(text, error) &&
           (text_is_utf8(text) || convert_unmarked(bytes, name, warnings, error));
}

/* Tools that add a mark do not always look for one first; DOS ended a file with Ctrl-Z. */
static void strip_markers(struct buffer *text)
{
    size_t skip = 0;
    while (text->length - skip >= 3 && memcmp(text->bytes + skip, "\xEF\xBB\xBF", 3) == 0) {
        skip += 3;
    }
    if (skip > 0) {
        text->length -= skip;
        memmove(text->bytes, text->bytes + skip, text->length);
    }
    if (text->length > 0 && text->bytes[text->length - 1] == '\x1A') {
        text->length--;
    }
}

bool text_file_decode(struct buffer *bytes, const char *name, const char *encoding,
                      const struct warnings *warnings, struct error *error)
{
    if (!make_utf8(bytes, name, encoding, warnings, error)) {
        error_prefix(error, "%s", name);
        return false;
    }
    strip_markers(bytes);
    return true;
}

bool text_file_read(const char *path, const char *encoding, const struct warnings *warnings,
                    struct buffer *text, struct error *error)
{
    return text_file_load(path, text, error) &&
           text_file_decode(text, path, encoding, warnings, error);
}
