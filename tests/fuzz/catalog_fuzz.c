/* catalog.json, and what a restore does to its definitions before any server sees them. */
#include "formats/set/catalog_json.h"
#include "schema/catalog_rewrite.h"
#include "schema/definition_compare.h"
#include "schema/object_order.h"
#include "schema/table_definition.h"
#include "tests/fuzz/fuzz.h"

static void require_round_trip(const struct catalog *catalog)
{
    struct catalog again = {0};
    struct buffer first = {0}, second = {0};
    struct error error;
    catalog_to_json(catalog, &first);
    REQUIRE(catalog_from_json(&again, buffer_text(&first), &error));
    catalog_to_json(&again, &second);
    REQUIRE(text_equal(buffer_text(&first), buffer_text(&second)));
    buffer_free(&first);
    buffer_free(&second);
    catalog_free(&again);
}

static void take_apart(struct catalog *catalog, const struct table *table)
{
    struct table_stages stages = {0};
    struct buffer difference = {0};
    struct foreign_key *keys = NULL;
    size_t count = 0;
    struct error error;
    if (table_definition_foreign_keys(table->definition, &catalog->arena, &keys, &count, &error))
        for (size_t i = 0; i < count; i++)
            REQUIRE(keys[i].parent_table && keys[i].column_count && keys[i].parent_columns[0]);
    if (table_definition_split(table->definition, NULL, &stages, &error))
        definition_compare_tables(table->definition, buffer_text(&stages.create),
                                  COMPARE_ACROSS_SERVERS, &difference);
    table_stages_free(&stages);
    buffer_free(&difference);
}

static void rewrite(struct catalog *catalog)
{
    struct job *job = job_new(NULL);
    struct rewrite_rules rules = {0};
    struct error error;
    strings_add(&rules.renames, "d=e");
    strings_add(&rules.renames, "d.t=f.u");
    strings_add(&rules.definers, "strip");
    if (catalog_rewrite(
            job, catalog,
            &(struct server_identity){.lower_case_table_names = catalog->table_count % 2}, &rules,
            &error))
        object_order_sort(catalog);
    strings_free(&rules.renames);
    strings_free(&rules.definers);
    job_free(job);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct catalog catalog = {0};
    struct error error;
    if (catalog_from_json(&catalog, (struct text){(const char *)data, size}, &error)) {
        require_round_trip(&catalog);
        for (size_t i = 0; i < catalog.table_count; i++)
            take_apart(&catalog, &catalog.tables[i]);
        rewrite(&catalog);
    } else {
        REQUIRE(error.kind == ERROR_DAMAGED);
    }
    catalog_free(&catalog);
    return 0;
}
