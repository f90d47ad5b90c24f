#include "schema/trigger_order.h"

#include "sql/object_syntax.h"

bool trigger_order_fire_together(const struct object *a, const struct object *b)
{
    if (!string_equal(a->database, b->database) || !string_equal(a->table, b->table))
        return false;
    struct object_syntax first, second;
    bool together = object_syntax_read(&first, a);
    together = object_syntax_read(&second, b) && together;
    /* BEFORE INSERT, or the like, follows the name. */
    for (size_t i = 0; together && i < 2; i++)
        together = sql_is_name(&second.sql, second.name.end + i)
                   && sql_token_is(sql_at(&first.sql, first.name.end + i),
                                   sql_value(&second.sql, second.name.end + i).data);
    sql_statement_free(&first.sql);
    sql_statement_free(&second.sql);
    return together;
}

static const struct object *twin(const struct catalog *catalog, const struct object *trigger)
{
    return catalog_find_object(catalog, OBJECT_TRIGGER, trigger->database, trigger->name);
}

const struct object *trigger_order_intruder(const struct catalog *expected,
                                            const struct catalog *found,
                                            const struct object *trigger)
{
    const struct object *own = twin(expected, trigger);
    for (const struct object *earlier = found->objects; own && earlier < trigger; earlier++) {
        const struct object *other =
            trigger_order_fire_together(earlier, trigger) ? twin(expected, earlier) : NULL;
        if (other && other > own)
            return earlier;
    }
    return NULL;
}
