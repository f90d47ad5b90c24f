#include "base/selection.h"

#include <stdlib.h>
#include <string.h>

#include "base/glob.h"
#include "base/name.h"

void selection_add_table(struct selection *selection, const char *database, const char *name)
{
    strings_add(&selection->table_databases, database);
    strings_add(&selection->table_names, name);
}

void selection_free(struct selection *selection)
{
    strings_free(&selection->databases);
    strings_free(&selection->table_databases);
    strings_free(&selection->table_names);
    strings_free(&selection->ignored_databases);
    strings_free(&selection->ignored_tables);
    filter_free(&selection->filter);
    strings_free(&selection->schema_only);
    strings_free(&selection->where_patterns);
    strings_free(&selection->where_conditions);
    *selection = (struct selection){0};
}

/* Each side of a dot is matched by itself, so that a star never spans database and table. Any dot
 * may be the divider, since names may hold dots. */
static bool match_parts(const char *pattern, const char *database, const char *name, bool any_name)
{
    char *copy = memory_string(pattern);
    bool matches = glob_matches(pattern, database);
    for (char *at = copy; *at && !matches; at++) {
        if (*at == '\\' && at[1]) {
            at++;
        } else if (*at == '.') {
            *at = '\0';
            matches =
                glob_matches(copy, database)
                && (name ? glob_matches(at + 1, name) : any_name || string_equal(at + 1, "*"));
            *at = '.';
        }
    }
    free(copy);
    return matches;
}

bool pattern_matches(const char *pattern, const char *database, const char *name)
{
    return match_parts(pattern, database, name, false);
}

bool patterns_match(const struct strings *patterns, const char *database, const char *name)
{
    for (size_t i = 0; i < patterns->count; i++)
        if (pattern_matches(patterns->items[i], database, name))
            return true;
    return false;
}

bool filter_is_set(const struct filter *filter)
{
    return filter->only.count || filter->exclude.count;
}

bool filter_takes(const struct filter *filter, const char *database, const char *name)
{
    return (!filter->only.count || patterns_match(&filter->only, database, name))
           && !patterns_match(&filter->exclude, database, name);
}

bool filter_excludes_folded(const struct filter *filter, const char *database, const char *name)
{
    struct arena scratch = {0};
    bool excludes = patterns_match(&filter->exclude, name_lower_case(&scratch, database),
                                   name_lower_case(&scratch, name));
    arena_free(&scratch);
    return excludes;
}

bool filter_reaches(const struct filter *filter, const char *database)
{
    bool reaches = !filter->only.count;
    for (size_t i = 0; !reaches && i < filter->only.count; i++)
        reaches = match_parts(filter->only.items[i], database, NULL, true);
    return reaches && !patterns_match(&filter->exclude, database, NULL);
}

static bool account_matches(const char *pattern, const char *account)
{
    char *user = memory_string(account), *at = strrchr(user, '@');
    if (at)
        *at = '\0';
    bool matches =
        glob_matches(pattern, user) || (strchr(pattern, '@') && glob_matches(pattern, account));
    free(user);
    return matches;
}

static bool is_providers(const char *account)
{
    static const char *const names[] = {
        /* Amazon RDS and Aurora */
        "rdsadmin", "rdsrepladmin", "rdsrepladmin_priv_checks_user", "rdsgrprepladmin",
        "rdsproxyadmin", "rds_superuser_role", "AWS_BEDROCK_ACCESS", "AWS_COMPREHEND_ACCESS",
        "AWS_LAMBDA_ACCESS", "AWS_LOAD_S3_ACCESS", "AWS_SAGEMAKER_ACCESS", "AWS_SELECT_S3_ACCESS",
        /* Google Cloud SQL */
        "cloudiamgroup", "cloudsqlapplier", "cloudsqlexport", "cloudsqlimport",
        "cloudsqlobservabilityadmin", "cloudsqloneshot", "cloudsqlreplica", "cloudsqlsuperuser",
        /* Azure */
        "azure_superuser"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (string_starts_with(account, names[i]) && account_matches(names[i], account))
            return true;
    return false;
}

bool filter_takes_account(const struct filter *filter, const char *account)
{
    for (size_t i = 0; i < filter->excluded_users.count; i++)
        if (account_matches(filter->excluded_users.items[i], account))
            return false;
    return !is_providers(account);
}

void filter_note_account(struct job *job, const char *account)
{
    if (is_providers(account))
        job_report(job, REPORT_NOTE, "the account %s is the cloud provider's, and is left out",
                   account);
}

void filter_note_accounts(struct job *job, const struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->object_count; i++)
        if (catalog->objects[i].kind == OBJECT_ACCOUNT)
            filter_note_account(job, catalog->objects[i].name);
}

void filter_free(struct filter *filter)
{
    strings_free(&filter->excluded_users);
    strings_free(&filter->only);
    strings_free(&filter->exclude);
}

const char *filter_name_of(const struct object *object)
{
    return object->kind == OBJECT_VIEW ? object->name : object->table;
}

static bool matches_something(const char *pattern, const struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->database_count; i++)
        if (pattern_matches(pattern, catalog->databases[i].name, NULL))
            return true;
    for (size_t i = 0; i < catalog->table_count; i++)
        if (pattern_matches(pattern, catalog->tables[i].database, catalog->tables[i].name))
            return true;
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (object->database && pattern_matches(pattern, object->database, filter_name_of(object)))
            return true;
    }
    return false;
}

/* Judges one member of a database, and notes the outcome for that database. */
static bool take_member(const struct filter *filter, struct catalog *catalog, bool *used,
                        const char *database_name, const char *name)
{
    bool taken = filter_takes(filter, database_name, name);
    struct database *database = catalog_find_database(catalog, database_name);
    if (database && taken)
        used[database - catalog->databases] = true;
    else if (database)
        database->whole = false;
    return taken;
}

bool filter_apply(const struct filter *filter, bool users, struct catalog *catalog,
                  struct error *error)
{
    for (size_t i = 0; i < filter->only.count; i++)
        if (!matches_something(filter->only.items[i], catalog)) {
            error_set(error, ERROR_USAGE, "--only %s matches nothing", filter->only.items[i]);
            return error_hint(error, "write DATABASE or DATABASE.TABLE; * and ? are wildcards");
        }
    bool *used = memory_new(catalog->database_count, sizeof *used);
    size_t kept = 0;
    for (size_t i = 0; i < catalog->table_count; i++)
        if (take_member(filter, catalog, used, catalog->tables[i].database,
                        catalog->tables[i].name))
            catalog->tables[kept++] = catalog->tables[i];
    catalog->table_count = kept;
    kept = 0;
    for (size_t i = 0; i < catalog->object_count; i++) {
        const struct object *object = &catalog->objects[i];
        if (object->database
                ? take_member(filter, catalog, used, object->database, filter_name_of(object))
                : users && filter_takes_account(filter, object->name))
            catalog->objects[kept++] = *object;
    }
    catalog->object_count = kept;
    kept = 0;
    for (size_t i = 0; i < catalog->database_count; i++) {
        bool taken = filter_takes(filter, catalog->databases[i].name, NULL);
        catalog->databases[i].whole = catalog->databases[i].whole && taken;
        if (taken || used[i])
            catalog->databases[kept++] = catalog->databases[i];
    }
    catalog->database_count = kept;
    free(used);
    return true;
}

bool database_is_system(const char *name)
{
    return string_equal(name, "mysql") || string_equal(name, "sys")
           || text_is_one_of(text_of(name), WORDS("information_schema", "performance_schema"));
}
