#include "tests/integration/cases.h"

#include <string.h>

/* What follows the prefix on each line that starts with it, cut at any of the separators. */
static const char *const *directives(const char *text, const char *prefix, const char *separators)
{
    const char *const *found = scoped_new(1, sizeof *found);
    for (const char *line = text; *line; line += *line == '\n') {
        const char *end = line + strcspn(line, "\n");
        const char *at = string_starts_with(line, prefix) ? line + strlen(prefix) : end;
        for (; at < end; at++) {
            size_t size = strcspn(at, separators);
            found = scoped_join(found, WORDS(scoped_format("%.*s", (int)size, at)));
            at += size;
        }
        line = end;
    }
    return found;
}

static struct sql_case read_case(const char *path)
{
    const char *file = strrchr(path, '/') + 1, *text = path_read(path).data;
    const char *name = scoped_format("%.*s", (int)(strlen(file) - strlen(".sql")), file);
    char *database = (char *)scoped_format("case_%s", name);
    for (char *hyphen; (hyphen = strchr(database, '-'));)
        *hyphen = '_';
    return (struct sql_case){.name = name,
                             .database = database,
                             .path = path,
                             .servers = directives(text, "-- servers: ", " \n"),
                             .checks = directives(text, "-- check: ", "\n"),
                             .warnings = directives(text, "-- warns: ", "\n"),
                             .ignored = directives(text, "-- ignore: ", " \n")};
}

static bool applies(const struct sql_case *item, const struct instance *instance)
{
    const char *vendor = instance->mariadb ? "mariadb" : "mysql";
    const char *release = scoped_format("%s%u", vendor, instance->version / 10000);
    return !*item->servers || text_is_one_of(text_of(vendor), item->servers)
           || text_is_one_of(text_of(release), item->servers);
}

static size_t count_of(const char *const *list)
{
    size_t count = 0;
    while (list[count])
        count++;
    return count;
}

struct sql_cases cases_in(const char *folder, const struct instance *instance)
{
    const char *const *paths =
        path_glob(scoped_format("%s/%s.sql", folder, setting("SNAPDUMP_CASE", "*")));
    struct sql_cases cases = {scoped_new(count_of(paths), sizeof *cases.items), 0};
    for (; *paths; paths++) {
        struct sql_case item = read_case(*paths);
        if (applies(&item, instance))
            cases.items[cases.count++] = item;
    }
    if (!cases.count)
        fail_test("no case was found in %s", folder);
    return cases;
}

struct sql_cases cases_for(const struct instance *instance)
{
    return cases_in("tests/cases", instance);
}

static const char **run_checks(const struct sql_case *item, struct instance *instance,
                               const char *database)
{
    const char **answers = scoped_new(count_of(item->checks), sizeof *answers);
    if (!*item->checks)
        return answers;
    struct db *db = db_open(instance);
    db_run(db, "USE %s", quoted_name(database));
    for (size_t i = 0; item->checks[i]; i++)
        answers[i] = db_text(db, "%s", item->checks[i]);
    db_close(db);
    return answers;
}

void case_load(struct sql_case *item, struct instance *source)
{
    instance_load(source, item->database, item->path);
    item->answers = run_checks(item, source, item->database);
    item->portrait = PORTRAIT(source, item->database, .ignore = item->ignored);
}

struct sql_cases cases_load(struct instance *source)
{
    struct sql_cases cases = cases_for(source);
    for (size_t i = 0; i < cases.count; i++)
        case_load(&cases.items[i], source);
    return cases;
}

void assert_case_restored(const struct sql_case *item, struct instance *target,
                          const char *database)
{
    const char *difference =
        portrait_difference(item->portrait, PORTRAIT(target, database, .ignore = item->ignored));
    if (difference)
        fail_test("the case %s came back differently:\n%s", item->name, difference);
    const char **answers = run_checks(item, target, database);
    for (size_t i = 0; item->checks[i]; i++)
        if (!string_equal(answers[i], item->answers[i]))
            fail_test("in the case %s, %s gives\n%s\ninstead of\n%s", item->name, item->checks[i],
                      answers[i], item->answers[i]);
}
