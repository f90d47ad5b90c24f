/* JSON documents with long lists, read and written one element at a time, so that memory follows
 * the largest element and not the number of tables or chunks. Jansson parses and prints. */
#ifndef FORMATS_SET_DOCUMENT_H
#define FORMATS_SET_DOCUMENT_H

#include <jansson.h>

#include "base/buffer.h"

/* Writing: an object of members, then lists, then document_end. Values are taken over. */
void document_begin(struct buffer *out, json_t *members);
void document_begin_list(struct buffer *out, const char *name);
void document_add(struct buffer *out, json_t *element);
void document_end_list(struct buffer *out);
void document_end(struct buffer *out);
/* Ends it instead with "checksum": the SHA-256 of all from `start` up to those digits. */
void document_end_with_checksum(struct buffer *out, size_t start);
bool document_matches_checksum(struct text text);

/* A string; or {"hex": "..."} for bytes that are not UTF-8 or hold a NUL; or null. */
json_t *document_text(struct text text);
json_t *document_string(const char *string);
json_t *document_number(uint64_t number);
/* In UTC, with null for 0. */
json_t *document_moment(int64_t moment);

/* An object being read. The getters give an empty value for a member that is missing or of the
 * wrong type, and remember its name, so that a whole object is checked once, by fields_ok. */
struct fields {
    const json_t *object;
    struct arena *arena; /* where strings are copied to */
    const char *bad;
};

const char *fields_string(struct fields *fields, const char *name);
/* NULL, or NULL data, for null. */
const char *fields_optional(struct fields *fields, const char *name);
struct text fields_text(struct fields *fields, const char *name);
uint64_t fields_number(struct fields *fields, const char *name);
double fields_real(struct fields *fields, const char *name);
int64_t fields_moment(struct fields *fields, const char *name);
bool fields_flag(struct fields *fields, const char *name);
const json_t *fields_array(struct fields *fields, const char *name);
/* The fields of an inner object. Pass them to fields_join when done. */
struct fields fields_of(const struct fields *outer, const json_t *object);
struct fields fields_inner(const struct fields *outer, const char *name);
void fields_join(struct fields *outer, const struct fields *inner);
/* Marks the member as bad unless the condition holds. */
void fields_require(struct fields *fields, const char *name, bool condition);
bool fields_ok(const struct fields *fields, struct error *error);

typedef void document_visitor(void *context, struct fields *fields);

struct document_list {
    const char *name;
    document_visitor *visit; /* called for each element */
};

/* Reads a document in which each of the lists must occur once, and gives its other members as an
 * object, which the caller releases. Anything malformed is ERROR_DAMAGED, and gives NULL. */
json_t *document_read(struct text text, const struct document_list *lists, size_t list_count,
                      struct arena *arena, void *context, struct error *error);

#endif
