#include "schema/object_order.h"

#include <stdlib.h>
#include <string.h>

#include "sql/reference.h"

struct view {
    const struct object *object;
    size_t *uses; /* positions among the views */
    size_t use_count, uses_visited;
    bool reached;
};

static int compare_views(const void *left, const void *right)
{
    const struct object *a = (*(const struct view *const *)left)->object;
    const struct object *b = (*(const struct view *const *)right)->object;
    int order = strcmp(a->name, b->name);
    return order ? order : strcmp(a->database ? a->database : "", b->database ? b->database : "");
}

static void find_uses(struct view *view, struct view *views, struct view **by_name, size_t count)
{
    struct sql_statement sql;
    sql_statement_read(&sql, view->object->definition, sql_dialect_of(NULL, view->object->charset));
    struct sql_references references = sql_references_find(&sql, 0, true);
    for (size_t i = 0; i < references.count; i++) {
        const struct sql_reference *table = &references.items[i];
        if (table->kind != REFERENCE_TABLE)
            continue;
        const char *database = sql_value(&sql, table->database).data;
        struct object named = {.database = database ? database : view->object->database,
                               .name = sql_value(&sql, table->name).data};
        const struct view wanted = {.object = &named}, *key = &wanted;
        struct view **found = bsearch(&key, by_name, count, sizeof *by_name, compare_views);
        if (found)
            *ARRAY_ADD(view->uses, view->use_count) = (size_t)(*found - views);
    }
    free(references.items);
    sql_statement_free(&sql);
}

/* Depth first, on a stack of its own, since a chain of views can be as long as the catalog. */
static void write_in_order(struct view *views, size_t count, struct object *sorted)
{
    size_t *stack = memory_new(count, sizeof *stack), depth = 0;
    for (size_t start = 0; start < count; start++) {
        if (!views[start].reached)
            stack[depth++] = start;
        while (depth) {
            struct view *view = &views[stack[depth - 1]];
            view->reached = true;
            if (view->uses_visited == view->use_count) {
                *sorted++ = *view->object;
                depth--;
                continue;
            }
            size_t used = view->uses[view->uses_visited++];
            if (!views[used].reached)
                stack[depth++] = used;
        }
    }
    free(stack);
}

static void sort_views(struct object *objects, size_t count)
{
    struct view *views = memory_new(count, sizeof *views);
    struct view **by_name = memory_new(count, sizeof *by_name);
    struct object *sorted = memory_new(count, sizeof *sorted);
    for (size_t i = 0; i < count; i++) {
        views[i].object = &objects[i];
        by_name[i] = &views[i];
    }
    qsort(by_name, count, sizeof *by_name, compare_views);
    for (size_t i = 0; i < count; i++)
        find_uses(&views[i], views, by_name, count);
    write_in_order(views, count, sorted);
    memcpy(objects, sorted, count * sizeof *objects);
    for (size_t i = 0; i < count; i++)
        free(views[i].uses);
    free(sorted);
    free(by_name);
    free(views);
}

void object_order_sort(struct catalog *catalog)
{
    if (!catalog->object_count)
        return;
    struct object *sorted = memory_new(catalog->object_count, sizeof *sorted);
    size_t count = 0;
    for (enum object_kind kind = 0; kind < OBJECT_KIND_COUNT; kind++) {
        size_t first = count;
        for (size_t i = 0; i < catalog->object_count; i++)
            if (catalog->objects[i].kind == kind)
                sorted[count++] = catalog->objects[i];
        if (kind == OBJECT_VIEW)
            sort_views(sorted + first, count - first);
    }
    memcpy(catalog->objects, sorted, count * sizeof *sorted);
    free(sorted);
}
