#include "recovery/foreign_keys.h"

#include <stdlib.h>
#include <string.h>

enum {
    EVERY_CHANGE = CHANGE_INSERT | CHANGE_UPDATE | CHANGE_DELETE
};

static void read_actions(const struct sql_statement *sql, size_t at, struct link *link)
{
    if (sql_is(sql, at, "("))
        at = sql_next(sql, at);
    if (sql_is(sql, at, "MATCH"))
        at += 2;
    while (sql_accept(sql, &at, "ON")) {
        bool deleting = sql_is(sql, at++, "DELETE");
        link->deletes = link->deletes || (deleting && sql_is(sql, at, "CASCADE"));
        if (sql_is_one_of(sql, at, WORDS("CASCADE", "SET")))
            link->follows |= deleting ? CHANGE_DELETE : CHANGE_UPDATE;
        at += sql_is_one_of(sql, at, WORDS("SET", "NO")) ? 2 : 1;
    }
}

static void add_passing(struct replay_scope *scope, struct place table, struct place to)
{
    *ARRAY_ADD(scope->links, scope->link_count) =
        (struct link){.child = replay_scope_keep(scope, to),
                      .parent = replay_scope_keep(scope, table),
                      .passes_on = true};
}

static bool leads_out(const struct link *link, struct place table)
{
    return link->passes_on && !*link->child.database && place_equal(link->parent, table);
}

/* In a whole database, only its engine can have kept a table's rows out of the set. */
static bool has_all_rows(const struct manifest *manifest, const char *database)
{
    for (size_t i = 0; i < manifest->database_count; i++)
        if (string_equal(manifest->databases[i].name, database))
            return manifest->databases[i].whole;
    return false;
}

bool replay_scope_lacks_rows(const struct replay_scope *scope, struct place place)
{
    const struct table *table = catalog_find_table(&scope->catalog, place.database, place.name);
    return table && (table->where || !table->has_rows)
           && !has_all_rows(scope->manifest, place.database);
}

void replay_scope_forget_engine(struct replay_scope *scope, struct place place)
{
    json_object_clear(scope->rules);
    for (size_t i = scope->link_count; i--;)
        if (leads_out(&scope->links[i], place))
            scope->links[i] = scope->links[--scope->link_count];
    const struct table *table = catalog_find_table(&scope->catalog, place.database, place.name);
    if (table && has_all_rows(scope->manifest, place.database))
        scope->catalog.tables[table - scope->catalog.tables].has_rows = true;
}

static void learn_options(struct replay_scope *scope, struct place table, struct sql_statement *sql)
{
    for (size_t at = 0; at < sql->count; at = sql_next(sql, at)) {
        size_t value = at + 1 + sql_is(sql, at + 1, "=");
        if (sql_is(sql, at, "ENGINE")
            && text_is_one_of(sql_value(sql, value), WORDS("FEDERATED", "SPIDER", "CONNECT")))
            add_passing(scope, table, (struct place){"", ""});
        if (!sql_is(sql, at, "UNION") || !sql_is(sql, value, "("))
            continue;
        struct sql_range list = sql_inside(sql, value);
        /* The same words can join two queries. */
        for (struct sql_range member; sql_list_next(sql, &list, &member)
                                      && sql_qualified_name(sql, member.first).end == member.end;)
            add_passing(scope, table,
                        replay_scope_place_at(scope, sql, member.first, table.database));
    }
}

void replay_scope_learn_keys(struct replay_scope *scope, struct place table,
                             struct sql_statement *sql)
{
    json_object_clear(scope->rules);
    learn_options(scope, table, sql);
    for (size_t at = 0; at < sql->count; at++) {
        if (!sql_is(sql, at, "REFERENCES"))
            continue;
        struct place parent = replay_scope_place_at(scope, sql, at + 1, table.database);
        struct link link = {.child = replay_scope_keep(scope, table),
                            .parent = replay_scope_keep(scope, parent)};
        read_actions(sql, sql_qualified_name(sql, at + 1).end, &link);
        *ARRAY_ADD(scope->links, scope->link_count) = link;
    }
}

void replay_scope_learn_live_key(struct replay_scope *scope, struct link link)
{
    struct place child = link.child;
    bool replaced =
        (scope->manifest->contents.all_databases || replay_scope_database(scope, child.database))
        && manifest_admits(scope->manifest, &scope->catalog, child.database, child.name)
        && filter_takes(scope->filter, child.database, child.name);
    if (replaced || !replay_scope_takes(scope, link.parent)
        || !place_equal(link.parent, rewrite_plan_table(&scope->plan, link.parent)))
        return;
    link.child = replay_scope_keep(scope, child);
    link.parent = replay_scope_keep(scope, link.parent);
    *ARRAY_ADD(scope->links, scope->link_count) = link;
    json_object_clear(scope->rules);
}

void replay_scope_learn_move(struct replay_scope *scope, struct place from, struct place to)
{
    to = replay_scope_keep(scope, to);
    json_object_clear(scope->rules);
    for (size_t i = 0; i < scope->link_count; i++) {
        struct link *link = &scope->links[i];
        if (place_equal(link->child, from))
            link->child = to;
        if (place_equal(link->parent, from))
            link->parent = to;
    }
    for (size_t i = 0; i < scope->program_count; i++) {
        struct program *program = &scope->programs[i];
        if (place_equal((struct place){program->place.database, program->table}, from))
            program->table = to.name;
        else if (program->noun == NOUN_VIEW && place_equal(program->place, from))
            program->place = to;
    }
}

static bool takes_rows(const struct replay_scope *scope, struct place place)
{
    const struct table *table = catalog_find_table(&scope->catalog, place.database, place.name);
    return replay_scope_takes(scope, place)
           && (!table || table->has_rows
               || (table->engine
                   && text_is_one_of(text_of(table->engine), WORDS("MRG_MyISAM", "BLACKHOLE"))));
}

bool replay_scope_is_remote(const struct replay_scope *scope, struct place table)
{
    for (size_t i = 0; i < scope->link_count; i++)
        if (leads_out(&scope->links[i], table))
            return true;
    return false;
}

bool replay_scope_check_passing(const struct replay_scope *scope, struct place table,
                                struct error *error)
{
    for (size_t i = 0; i < scope->link_count; i++) {
        const struct link *link = &scope->links[i];
        if (!link->passes_on || !place_equal(link->parent, table))
            continue;
        bool taken = takes_rows(scope, table);
        if (taken == takes_rows(scope, link->child) && !(taken && scope->plan.rename_count))
            continue;
        if (!*link->child.database) {
            error_set(error, ERROR_FAILED, "it changes %s, whose rows lie outside the server",
                      TABLE_NAME(&table));
            return error_hint(error, "leave that table out with --exclude");
        }
        error_set(error, ERROR_FAILED, "it changes %s through the MERGE table %s",
                  TABLE_NAME(&link->child), TABLE_NAME(&table));
        return error_hint(
            error, "restore that with all its members and without --rename, or none of them");
    }
    return true;
}

bool replay_scope_has_cascade(const struct replay_scope *scope)
{
    for (size_t i = 0; i < scope->link_count; i++) {
        const struct link *link = &scope->links[i];
        if (link->follows && takes_rows(scope, link->parent) && takes_rows(scope, link->child))
            return true;
    }
    return false;
}

/* Where one change to a table leads. */
struct cascade {
    const struct link *enters; /* from a table that is left out to one that is taken */
    const struct link *leaves; /* the reverse, where the parent keeps its name */
    bool inside;
};

static void follow(struct replay_scope *scope, struct place table, unsigned change,
                   struct cascade *cascade)
{
    for (size_t i = 0; i < scope->link_count; i++) {
        struct link *link = &scope->links[i];
        if (!(link->follows & change & ~link->visited) || !place_equal(link->parent, table))
            continue;
        link->visited |= change;
        bool parent = takes_rows(scope, table), child = takes_rows(scope, link->child);
        cascade->inside = cascade->inside || (parent && child);
        if (child && !parent)
            cascade->enters = link;
        if (parent && !child && place_equal(table, rewrite_plan_table(&scope->plan, table))
            && !replay_scope_takes(scope, link->child))
            cascade->leaves = link;
        follow(scope, link->child,
               change == CHANGE_DELETE && link->deletes ? CHANGE_DELETE : CHANGE_UPDATE, cascade);
    }
}

static struct cascade cascade_of(struct replay_scope *scope, struct place table, unsigned change)
{
    struct cascade cascade = {0};
    for (size_t i = 0; i < scope->link_count; i++)
        scope->links[i].visited = 0;
    follow(scope, table, change, &cascade);
    return cascade;
}

static bool is_cut(const struct replay_scope *scope, struct place place)
{
    const struct table *table = catalog_find_table(&scope->catalog, place.database, place.name);
    return table && table->where && takes_rows(scope, place);
}

static struct row_rule find_rule(struct replay_scope *scope, struct place table)
{
    struct error ignored;
    bool closed = is_cut(scope, table) || !replay_scope_check_passing(scope, table, &ignored);
    struct row_rule rule = {.taken = takes_rows(scope, table),
                            .refused = closed ? EVERY_CHANGE : 0};
    for (unsigned change = CHANGE_UPDATE; change <= CHANGE_DELETE; change *= 2) {
        struct cascade cascade = cascade_of(scope, table, change);
        rule.refused |= cascade.enters || (cascade.leaves && cascade.inside) ? change : 0;
        rule.escaping |= cascade.leaves && rule.taken ? change : 0;
        rule.cascading |= cascade.inside ? change : 0;
    }
    for (size_t i = 0; i < scope->link_count; i++)
        if (!scope->links[i].passes_on && place_equal(scope->links[i].child, table)
            && !takes_rows(scope, scope->links[i].parent))
            rule.parent_left_out = true;
    return rule;
}

struct row_rule replay_scope_rule(struct replay_scope *scope, struct place table)
{
    char *key = memory_format("%zu %s%s", strlen(table.database), table.database, table.name);
    const json_t *known = json_object_get(scope->rules, key);
    struct row_rule rule;
    if (known) {
        unsigned bits = (unsigned)json_integer_value(known);
        rule = (struct row_rule){bits & 1, bits >> 2 & EVERY_CHANGE, bits >> 5 & EVERY_CHANGE,
                                 bits >> 8, bits & 2};
    } else {
        rule = find_rule(scope, table);
        json_object_set_new_nocheck(
            scope->rules, key,
            json_integer((unsigned)rule.taken | (unsigned)rule.parent_left_out << 1
                         | rule.refused << 2 | rule.cascading << 5 | rule.escaping << 8));
    }
    free(key);
    return rule;
}

bool replay_scope_refuse(struct replay_scope *scope, struct place table, unsigned changes,
                         struct error *error)
{
    if (!replay_scope_check_passing(scope, table, error))
        return false;
    if (is_cut(scope, table)) {
        error_set(error, ERROR_FAILED,
                  "it changes %s, of which the set holds only the rows that met a condition",
                  TABLE_NAME(&table));
        return error_hint(error, "leave that table out with --exclude");
    }
    struct cascade cascade =
        cascade_of(scope, table, changes & CHANGE_DELETE ? CHANGE_DELETE : CHANGE_UPDATE);
    const struct link *link = cascade.enters ? cascade.enters : cascade.leaves;
    if (!link)
        return error_set(error, ERROR_FAILED, "it changes %s", TABLE_NAME(&table));
    error_set(error, ERROR_FAILED,
              "it changes %s, and a foreign key may cascade from %s to %s, of which only one is "
              "restored; the binlog does not show those rows",
              TABLE_NAME(&table), TABLE_NAME(&link->parent), TABLE_NAME(&link->child));
    return error_hint(error, "restore both, or the whole database under another name, as in "
                             "--only DB --rename DB=DB_old");
}
