#include "schema/rewrite_clauses.h"

#include "base/label.h"
#include "schema/object_text.h"
#include "sql/collation.h"

const char *rewrite_collation(struct rewrite_plan *plan, const char *collation)
{
    for (size_t i = 0; i < plan->collation_count; i++) {
        if (collation_equal(plan->collations[i].from, collation)) {
            plan->collations[i].uses++;
            return plan->collations[i].to;
        }
    }
    return collation;
}

void rewrite_collations(struct rewrite_plan *plan, struct sql_statement *sql, bool printed)
{
    struct collation_mention mention;
    for (struct sql_range rest = {0, sql->count};
         plan->collation_count && collation_next_mention(sql, &rest, &mention);) {
        const char *from =
            printed ? collation_of_mention(sql, mention) : sql_value(sql, mention.collation).data;
        const char *to = rewrite_collation(plan, from);
        if (to != from)
            collation_set(sql, mention, to);
    }
}

void rewrite_definer(struct rewrite_plan *plan, const struct object *object,
                     struct object_syntax *syntax)
{
    struct sql_range clause = syntax->definer;
    if (clause.first == clause.end)
        return;
    const char *user = sql_value(&syntax->sql, clause.first + 2).data;
    struct text host = sql_value(&syntax->sql, clause.end - 1);
    struct definer_rule *chosen = NULL;
    for (size_t i = 0; i < plan->definer_count; i++) {
        struct definer_rule *rule = &plan->definers[i];
        if (rule->user ? string_equal(rule->user, user) && text_is(host, rule->host) : !chosen)
            chosen = rule;
    }
    if (!chosen || !chosen->clause)
        return;
    chosen->uses++;
    sql_replace(&syntax->sql, clause, chosen->clause);
    job_report(plan->job, REPORT_DETAIL, "%s %s: %.*s becomes %s", object_kind_name(object->kind),
               TABLE_NAME(object), TEXT_ARGUMENT(sql_source(&syntax->sql, clause)),
               *chosen->clause ? chosen->clause : "the restoring account");
}

bool rewrite_report_uses(const struct rewrite_plan *plan, struct error *error)
{
    for (size_t i = 0; i < plan->definer_count; i++) {
        const struct definer_rule *rule = &plan->definers[i];
        if (rule->user && !rule->uses)
            return error_set(error, ERROR_USAGE,
                             "--definer %s: nothing to restore has that definer", rule->text);
        if (rule->uses)
            job_report(plan->job, REPORT_NOTE, "--definer %s changes %s", rule->text,
                       label_count(rule->uses, "object").text);
    }
    for (size_t i = 0; i < plan->collation_count; i++) {
        const struct collation_rule *rule = &plan->collations[i];
        if (!rule->uses)
            return error_set(error, ERROR_USAGE, "--map-collation %s: nothing to restore uses %s",
                             rule->text, rule->from);
        job_report(plan->job, REPORT_NOTE, "collation %s becomes %s in %s", rule->from, rule->to,
                   label_count(rule->uses, "place").text);
    }
    for (size_t i = 0; i < plan->rename_count; i++) {
        struct place from = plan->renames[i].from, to = rewrite_plan_table(plan, from);
        if (from.name)
            job_report(plan->job, REPORT_NOTE, "%s is restored as %s", TABLE_NAME(&from),
                       TABLE_NAME(&to));
        else
            job_report(plan->job, REPORT_NOTE, "database %s is restored as %s", from.database,
                       to.database);
    }
    return true;
}

bool rewrite_check_charset(const struct rewrite_plan *plan, const struct object *object,
                           const struct sql_statement *sql, struct error *error)
{
    if (object_text_is_utf8(object))
        return true;
    bool may_name = false;
    for (size_t at = 0; at < sql->count; at++)
        may_name |= sql_is_name(sql, at) && !sql_is_ascii(sql_at(sql, at).text);
    const char *culprit = NULL;
    for (size_t i = 0; may_name && i < plan->rename_count; i++) {
        struct place from = plan->renames[i].from;
        if (!sql_is_ascii(text_of(from.database)) || !sql_is_ascii(text_of(from.name)))
            culprit = plan->renames[i].text;
    }
    for (size_t i = 0; !culprit && i < sql->edit_count; i++)
        if (!sql_is_ascii(text_of(sql->edits[i].replacement)))
            culprit = sql->edits[i].replacement;
    if (!culprit)
        return true;
    error_write(error, ERROR_USAGE, "its text is in %s, in which snapdump cannot apply %s",
                object->charset, culprit);
    return error_hint(error, "choose ASCII names, or leave the object out with --exclude");
}

bool rewrite_refuse_idle_rename(const struct rename_rule *rule, struct error *error)
{
    error_write(error, ERROR_USAGE, "--rename %s: no such %s is being restored", rule->text,
                rule->from.name ? "table or view" : "database");
    return error_hint(error, "--dry-run without it lists what is; a table is named as DB.TABLE");
}
