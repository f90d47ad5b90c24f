#include "restore/dump/objects.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "base/name.h"

static int compare_objects(const void *left, const void *right)
{
    const struct dump_object *a = left, *b = right;
    if (a->noun != b->noun)
        return a->noun < b->noun ? -1 : 1;
    int order = strcmp(a->name, b->name);
    return order ? order : strcmp(a->database, b->database);
}

struct dump_object *dump_objects_get(struct dump_objects *objects, enum dump_noun noun,
                                     struct dump_name name)
{
    struct dump_object wanted = {.noun =
                                     noun == NOUN_VIEW || noun == NOUN_SEQUENCE ? NOUN_TABLE : noun,
                                 .database = (char *)(name.database ? name.database : ""),
                                 .name = (char *)(name.name ? name.name : "")};
    struct dump_object **found = tfind(&wanted, &objects->tree, compare_objects);
    if (found)
        return *found;
    struct dump_object *object = memory_new(1, sizeof *object);
    object->noun = wanted.noun;
    object->database = memory_string(wanted.database);
    object->name = memory_string(wanted.name);
    object->lane.database = object->database;
    object->lane.table = object->name;
    if (!tsearch(object, &objects->tree, compare_objects))
        memory_exhausted();
    return object;
}

static int compare_folded(const void *left, const void *right)
{
    const struct dump_object *a = left, *b = right;
    int order = name_compare(a->name, b->name);
    return order ? order : name_compare(a->database, b->database);
}

const struct dump_object *dump_objects_first_spelling(struct dump_objects *objects,
                                                      const struct dump_object *object)
{
    const struct dump_object **first = tsearch(object, &objects->folded, compare_folded);
    if (!first)
        memory_exhausted();
    return *first;
}

char *dump_object_describe(enum dump_noun noun, const struct dump_object *object)
{
    return memory_format("%s %s", dump_noun_name(noun),
                         *object->name ? TABLE_NAME(object) : object->database);
}

static void free_object(void *pointer)
{
    struct dump_object *object = pointer;
    free(object->database);
    free(object->name);
    free(object->origin);
    buffer_free(&object->creation);
    strings_free(&object->referenced);
    table_stages_free(&object->stages);
    buffer_free(&object->session);
    free(object);
}

void dump_objects_free(struct dump_objects *objects)
{
    tdestroy(objects->folded, memory_keep);
    tdestroy(objects->tree, free_object);
    *objects = (struct dump_objects){0};
}
