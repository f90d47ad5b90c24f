#include "cli/restore_report.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/moment.h"
#include "cli/summary.h"

static void report_totals(struct invocation *invocation, uint64_t tables, uint64_t rows,
                          uint64_t objects)
{
    job_report(invocation->job, REPORT_NOTE, "restored %s, %s and %s in %s",
               label_count(tables, "table").text, label_count(rows, "row").text,
               label_count(objects, "other object").text,
               label_duration(clock_now() - invocation->began).text);
}

static void report_unchecked(struct invocation *invocation, const struct restore_outcome *outcome)
{
    for (size_t i = 0; i < outcome->unchecked.count; i++)
        job_report(invocation->job, REPORT_NOTE, "only the real run can find %s",
                   outcome->unchecked.items[i]);
    if (invocation->settings.dry_run)
        invocation_set(invocation, "unchecked", invocation_list(&outcome->unchecked));
}

static void print_plan(struct invocation *invocation, const struct source *source,
                       const struct restore_outcome *outcome)
{
    const struct catalog *catalog = &source->catalog;
    if (outcome->resumed)
        invocation_print(invocation, "would continue an unfinished restore\n");
    for (size_t i = 0; i < outcome->replaced.count; i++)
        invocation_print(invocation, "would replace the %s\n", outcome->replaced.items[i]);
    for (size_t i = 0; i < catalog->table_count; i++)
        invocation_print(invocation, "would restore the table %s\n",
                         TABLE_NAME(&catalog->tables[i]));
    for (size_t i = 0; !invocation->settings.data_only && i < catalog->object_count; i++)
        invocation_print(invocation, "would restore the %s %s\n",
                         object_kind_name(catalog->objects[i].kind),
                         TABLE_NAME(&catalog->objects[i]));
}

static json_t *plan_to_json(const struct catalog *catalog, size_t object_count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < catalog->table_count; i++)
        json_array_append_new(list, json_pack("{ss so so}", "kind", "table", "database",
                                              invocation_string(catalog->tables[i].database),
                                              "name", invocation_string(catalog->tables[i].name)));
    for (size_t i = 0; i < object_count; i++) {
        const struct object *object = &catalog->objects[i];
        json_array_append_new(list, json_pack("{ss so so}", "kind", object_kind_name(object->kind),
                                              "database", invocation_string(object->database),
                                              "name", invocation_string(object->name)));
    }
    return list;
}

void restore_report_backup(struct invocation *invocation, const struct source *source,
                           const struct restore_outcome *outcome)
{
    const struct catalog *catalog = &source->catalog;
    bool dry_run = invocation->settings.dry_run;
    size_t objects = invocation->settings.data_only ? 0 : catalog->object_count;
    invocation_set(invocation, "backup", summary_to_json(source_manifest(source)));
    invocation_set(invocation, "restore",
                   json_pack("{sb sb sb ss so so so so so so}", "dry_run", dry_run, "resumed",
                             outcome->resumed, "was_complete", outcome->was_complete, "load_method",
                             outcome->by_infile ? "infile" : "insert", "tables",
                             document_number(catalog->table_count), "objects",
                             document_number(objects), "rows", document_number(outcome->rows),
                             "bytes", document_number(outcome->bytes), "replaced",
                             invocation_list(&outcome->replaced), "next_steps",
                             invocation_list(&outcome->next_steps)));
    report_unchecked(invocation, outcome);
    if (outcome->was_complete) {
        job_report(invocation->job, REPORT_NOTE, "the backup was already restored in full");
    } else if (dry_run) {
        invocation_set(invocation, "plan", plan_to_json(catalog, objects));
        print_plan(invocation, source, outcome);
    } else {
        report_totals(invocation, catalog->table_count, outcome->rows, objects);
    }
    for (size_t i = 0; i < outcome->next_steps.count; i++)
        invocation_print(invocation, "%s\n", outcome->next_steps.items[i]);
}

void restore_report_sql(struct invocation *invocation, const struct dump_outcome *outcome)
{
    bool dry_run = invocation->settings.dry_run;
    invocation_set(invocation, "backup", json_null());
    invocation_set(invocation, "restore",
                   json_pack("{sb sb ss so so so so so so}", "dry_run", dry_run, "resumed", false,
                             "load_method", "insert", "tables",
                             document_number(outcome->tables.count), "objects",
                             document_number(outcome->objects.count), "rows",
                             document_number(outcome->common.rows), "bytes",
                             document_number(outcome->common.bytes), "replaced",
                             invocation_list(&outcome->common.replaced), "next_steps",
                             invocation_list(&outcome->common.next_steps)));
    report_unchecked(invocation, &outcome->common);
    for (size_t i = 0; dry_run && i < outcome->common.replaced.count; i++)
        invocation_print(invocation, "would replace the %s\n", outcome->common.replaced.items[i]);
    for (size_t i = 0; dry_run && i < outcome->tables.count; i++)
        invocation_print(invocation, "would restore the table %s\n", outcome->tables.items[i]);
    for (size_t i = 0; dry_run && i < outcome->objects.count; i++)
        invocation_print(invocation, "would restore the %s\n", outcome->objects.items[i]);
    for (size_t i = 0; i < outcome->common.next_steps.count; i++)
        invocation_print(invocation, "%s\n", outcome->common.next_steps.items[i]);
    if (!dry_run)
        report_totals(invocation, outcome->tables.count, outcome->common.rows,
                      outcome->objects.count);
}

/* Tabs and the ends of lines are kept, which invocation_print would spell out. */
static void print_lines(struct invocation *invocation, const char *prefix, const char *text)
{
    invocation_print(invocation, "%s", prefix);
    for (size_t size; *text; text += size + (text[size] != '\0')) {
        size = strcspn(text, "\n\t\r");
        invocation_print(invocation, "%.*s", (int)size, text);
        if (text[size] == '\n')
            invocation_print(invocation, "\n%s", prefix);
        else if (text[size] == '\t' || (text[size] == '\r' && text[size + 1] == '\n'))
            buffer_add_byte(&invocation->text, text[size]);
        else if (text[size])
            invocation_print(invocation, "\r");
    }
    invocation_print(invocation, "\n");
}

/* What was broken in the source is only a comment, since the script would stop at it. */
static void print_missing(struct invocation *invocation, const struct missing_item *item)
{
    struct buffer sql = {0};
    if (item->database)
        quote_format(&sql, "USE %N;\n", item->database);
    bool plain = !strpbrk(item->statement, ";#") && !strstr(item->statement, "--");
    buffer_format(&sql, plain ? "%s;" : "DELIMITER ;;;\n%s\n;;;\nDELIMITER ;", item->statement);
    print_lines(invocation, "-- ", item->message);
    print_lines(invocation, item->excused ? "-- " : "", buffer_string(&sql));
    buffer_free(&sql);
}

void restore_report_missing(struct invocation *invocation, const struct missing *missing)
{
    json_t *list = json_array();
    for (size_t i = 0; i < missing->count; i++) {
        const struct missing_item *item = &missing->items[i];
        json_array_append_new(
            list, json_pack("{so so so sb}", "message", invocation_string(item->message),
                            "database", invocation_string(item->database), "statement",
                            invocation_string(item->statement), "excused", item->excused));
        if (item->statement)
            print_missing(invocation, item);
    }
    invocation_set(invocation, "missing", list);
}

void restore_report_replay(struct invocation *invocation, const struct replay_outcome *outcome)
{
    const struct binlog_transaction *last = &outcome->last;
    invocation_set(
        invocation, "replay",
        json_pack("{so so so so so so}", "transactions", document_number(outcome->transactions),
                  "left_out", document_number(outcome->left_out), "file",
                  invocation_string(outcome->file), "position", document_number(outcome->position),
                  "last_time", document_moment(last->time), "last_gtid",
                  invocation_string(*last->gtid.text ? last->gtid.text : NULL)));
    char *text = memory_format(
        "%" PRIu64 " of %" PRIu64 " transactions, up to %s:%" PRIu64 "%s%s", outcome->transactions,
        outcome->transactions + outcome->left_out, outcome->file, outcome->position,
        last->end ? "; the last is from " : "", last->end ? moment_local(last->time).text : "");
    if (invocation->settings.dry_run)
        invocation_print(invocation, "would replay %s\n", text);
    else
        job_report(invocation->job, REPORT_NOTE, "replayed %s", text);
    free(text);
}
