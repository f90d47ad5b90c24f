#include "formats/set/document.h"

#include <math.h>
#include <string.h>

#include "base/moment.h"
#include "formats/rows/digest.h"

/* Parsed, a value costs up to a few hundred bytes however short its text. */
enum {
    MOST_VALUES = 200 * 1000,
    LARGEST_ELEMENT = 64 * 1024 * 1024,
    MOST_MEMBERS = 64
};
/* Reals are seconds, and must fit an integer as microseconds. */
static const double largest_real = 1e12;

static int add_output(const char *data, size_t size, void *out)
{
    buffer_add(out, data, size);
    return 0;
}

static void add_value(struct buffer *out, const json_t *value)
{
    if (!value
        || json_dump_callback(value, add_output, out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15)))
        memory_exhausted();
}

static void begin_item(struct buffer *out, const char *indent)
{
    char last = out->data[out->size - 1];
    buffer_format(out, "%s\n%s", last == '{' || last == '[' ? "" : ",", indent);
}

void document_begin(struct buffer *out, json_t *members)
{
    const char *name = NULL;
    json_t *value = NULL;
    if (!members)
        memory_exhausted();
    buffer_add_byte(out, '{');
    json_object_foreach(members, name, value)
    {
        begin_item(out, "  ");
        buffer_format(out, "\"%s\": ", name);
        add_value(out, value);
    }
    json_decref(members);
}

void document_begin_list(struct buffer *out, const char *name)
{
    begin_item(out, "  ");
    buffer_format(out, "\"%s\": [", name);
}

void document_add(struct buffer *out, json_t *element)
{
    begin_item(out, "    ");
    add_value(out, element);
    json_decref(element);
}

void document_end_list(struct buffer *out)
{
    buffer_add_string(out, out->data[out->size - 1] == '[' ? "]" : "\n  ]");
}

void document_end(struct buffer *out)
{
    buffer_add_string(out, "\n}\n");
}

static const char checksum_end[] = "\"\n}\n";

void document_end_with_checksum(struct buffer *out, size_t start)
{
    buffer_add_string(out, ",\n  \"checksum\": \"");
    struct hex checksum = sha256_of((struct text){out->data + start, out->size - start});
    buffer_format(out, "%s%s", checksum.text, checksum_end);
}

bool document_matches_checksum(struct text text)
{
    size_t tail = SHA256_DIGITS + strlen(checksum_end);
    if (text.size <= tail)
        return false;
    struct text body = {text.data, text.size - tail};
    return memcmp(text.data + body.size, sha256_of(body).text, SHA256_DIGITS) == 0
           && memcmp(text.data + body.size + SHA256_DIGITS, checksum_end, strlen(checksum_end))
                  == 0;
}

json_t *document_text(struct text text)
{
    if (!text.data)
        return json_null();
    if (text_is_utf8(text) && !memchr(text.data, '\0', text.size))
        return json_stringn_nocheck(text.data, text.size);
    struct buffer digits = {0};
    buffer_add_hex(&digits, text);
    json_t *value = json_pack("{ss}", "hex", buffer_string(&digits));
    buffer_free(&digits);
    return value;
}

json_t *document_string(const char *string)
{
    return document_text(text_of(string));
}

json_t *document_number(uint64_t number)
{
    return json_integer((json_int_t)MIN_OF(number, (uint64_t)INT64_MAX));
}

void fields_require(struct fields *fields, const char *name, bool condition)
{
    if (!condition && !fields->bad)
        fields->bad = name;
}

struct text fields_text(struct fields *fields, const char *name)
{
    const json_t *value = json_object_get(fields->object, name);
    if (json_is_null(value))
        return (struct text){0};
    if (json_is_string(value))
        return text_copy(fields->arena,
                         (struct text){json_string_value(value), json_string_length(value)});
    const char *digits = json_string_value(json_object_get(value, "hex"));
    struct buffer bytes = {0};
    fields_require(fields, name, digits && buffer_add_unhex(&bytes, text_of(digits)));
    struct text text = text_copy(fields->arena, buffer_text(&bytes));
    buffer_free(&bytes);
    return text;
}

const char *fields_optional(struct fields *fields, const char *name)
{
    struct text text = fields_text(fields, name);
    fields_require(fields, name, !text.data || strlen(text.data) == text.size);
    return text.data;
}

const char *fields_string(struct fields *fields, const char *name)
{
    const char *string = fields_optional(fields, name);
    fields_require(fields, name, string != NULL);
    return string ? string : "";
}

uint64_t fields_number(struct fields *fields, const char *name)
{
    const json_t *value = json_object_get(fields->object, name);
    bool valid = json_is_integer(value) && json_integer_value(value) >= 0;
    fields_require(fields, name, valid);
    return valid ? (uint64_t)json_integer_value(value) : 0;
}

double fields_real(struct fields *fields, const char *name)
{
    const json_t *value = json_object_get(fields->object, name);
    bool valid = json_is_number(value) && fabs(json_number_value(value)) <= largest_real;
    fields_require(fields, name, valid);
    return valid ? json_number_value(value) : 0;
}

bool fields_flag(struct fields *fields, const char *name)
{
    const json_t *value = json_object_get(fields->object, name);
    fields_require(fields, name, json_is_boolean(value));
    return json_is_true(value);
}

const json_t *fields_array(struct fields *fields, const char *name)
{
    const json_t *value = json_object_get(fields->object, name);
    fields_require(fields, name, json_is_array(value));
    return value;
}

struct fields fields_of(const struct fields *outer, const json_t *object)
{
    return (struct fields){.object = object, .arena = outer->arena};
}

struct fields fields_inner(const struct fields *outer, const char *name)
{
    struct fields inner = fields_of(outer, json_object_get(outer->object, name));
    fields_require(&inner, name, json_is_object(inner.object));
    return inner;
}

void fields_join(struct fields *outer, const struct fields *inner)
{
    fields_require(outer, inner->bad, !inner->bad);
}

bool fields_ok(const struct fields *fields, struct error *error)
{
    return !fields->bad
           || error_set(error, ERROR_DAMAGED, "\"%s\" is missing or invalid", fields->bad);
}

struct reader {
    struct text text;
    size_t at;
    size_t values_left;
    struct arena *arena;
    void *context;
    struct error *error;
};

static bool take(struct reader *reader, char wanted)
{
    const char *data = reader->text.data;
    while (reader->at < reader->text.size && data[reader->at]
           && strchr(" \t\r\n", data[reader->at]))
        reader->at++;
    bool found = wanted && reader->at < reader->text.size && data[reader->at] == wanted;
    reader->at += found;
    return found;
}

static bool expect(struct reader *reader, char wanted)
{
    return take(reader, wanted)
           || error_set(reader->error, ERROR_DAMAGED, "invalid JSON: no '%c' at byte %zu", wanted,
                        reader->at);
}

/* Finds where the next value ends, and counts its parts, before any memory is spent on it. */
static size_t measure_value(struct reader *reader)
{
    const char *data = reader->text.data;
    size_t depth = 0, at = reader->at;
    for (bool in_string = false; at < reader->text.size && reader->values_left; at++) {
        char byte = data[at];
        if (in_string) {
            at += byte == '\\';
            in_string = byte != '"';
        } else if (!depth && (byte == ',' || byte == ':' || byte == ']' || byte == '}')) {
            break;
        } else {
            in_string = byte == '"';
            depth += byte == '[' || byte == '{';
            depth -= byte == ']' || byte == '}';
            reader->values_left -= byte == ',' || byte == '[' || byte == '{';
        }
    }
    return MIN_OF(at, reader->text.size) - reader->at;
}

static json_t *read_value(struct reader *reader)
{
    size_t size = measure_value(reader);
    if (!reader->values_left || size > LARGEST_ELEMENT) {
        error_set(reader->error, ERROR_DAMAGED, "the value at byte %zu is too large", reader->at);
        return NULL;
    }
    json_error_t problem;
    json_t *value = json_loadb(reader->text.data + reader->at, size,
                               JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &problem);
    if (!value)
        error_set(reader->error, ERROR_DAMAGED, "invalid JSON after byte %zu: %s", reader->at,
                  problem.text);
    reader->at += size;
    return value;
}

static bool read_list(struct reader *reader, const struct document_list *list)
{
    if (!expect(reader, '['))
        return false;
    if (take(reader, ']'))
        return true;
    size_t values_left = reader->values_left;
    do {
        reader->values_left = MOST_VALUES;
        json_t *element = read_value(reader);
        if (!element)
            return false;
        struct fields fields = {.object = element, .arena = reader->arena};
        list->visit(reader->context, &fields);
        json_decref(element);
        if (!fields_ok(&fields, reader->error))
            return error_context(reader->error, "in \"%s\"", list->name);
    } while (take(reader, ','));
    reader->values_left = values_left;
    return expect(reader, ']');
}

static bool read_member(struct reader *reader, const struct document_list *lists, size_t list_count,
                        json_t *members)
{
    json_t *key = read_value(reader), *value = NULL;
    const char *name = json_string_value(key);
    bool ok = key && expect(reader, ':');
    if (ok && (!name || json_object_get(members, name) || json_object_size(members) > MOST_MEMBERS))
        ok = error_set(reader->error, ERROR_DAMAGED, "invalid JSON: a bad name at byte %zu",
                       reader->at);
    for (size_t i = 0; ok && !value && i < list_count; i++)
        if (string_equal(name, lists[i].name)) {
            ok = read_list(reader, &lists[i]);
            value = json_null();
        }
    if (ok && !value)
        value = read_value(reader);
    ok = ok && value && json_object_set_new(members, name, value) == 0;
    json_decref(key);
    return ok;
}

json_t *document_read(struct text text, const struct document_list *lists, size_t list_count,
                      struct arena *arena, void *context, struct error *error)
{
    struct reader reader = {text, 0, MOST_VALUES, arena, context, error};
    json_t *members = json_object();
    bool ok = expect(&reader, '{');
    do
        ok = ok && read_member(&reader, lists, list_count, members);
    while (ok && take(&reader, ','));
    ok = ok && expect(&reader, '}');
    take(&reader, '\0');
    if (ok && reader.at != text.size)
        ok = error_set(error, ERROR_DAMAGED, "invalid JSON: text after its end");
    for (size_t i = 0; ok && i < list_count; i++)
        if (!json_object_get(members, lists[i].name))
            ok = error_set(error, ERROR_DAMAGED, "\"%s\" is missing", lists[i].name);
    if (ok)
        return members;
    json_decref(members);
    return NULL;
}

json_t *document_moment(int64_t moment)
{
    return moment ? json_string(moment_utc(moment).text) : json_null();
}

int64_t fields_moment(struct fields *fields, const char *name)
{
    const char *text = fields_optional(fields, name);
    struct error ignored; /* the member is named instead */
    int64_t moment = 0;
    bool local = false;
    fields_require(fields, name, !text || (moment_read(text, &moment, &local, &ignored) && !local));
    return moment;
}
