#include "verify/drill_server.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"

enum {
    START_SECONDS = 600,
    LEAST_POOL_MIB = 128,
    MOST_POOL_MIB = 1024
};
static const double poll_interval = 0.02;
/* Where packages put servers; cron's PATH has none of them. */
static const char usual_folders[] = "/usr/sbin:/usr/local/sbin:/usr/libexec:/usr/local/mysql/bin";

static bool is_program(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

/* Adds every program of these names in the folders, which colons divide, and then on PATH. */
static void find_programs(const char *first, const char *const *names, struct strings *found)
{
    const char *path = getenv("PATH");
    char *folders = memory_format("%s:%s:%s", first, path ? path : "/usr/bin", usual_folders);
    for (char *rest = NULL, *folder = strtok_r(folders, ":", &rest); folder;
         folder = strtok_r(NULL, ":", &rest))
        for (const char *const *name = names; *name; name++) {
            char *candidate = memory_format("%s/%s", folder, *name);
            if (is_program(candidate) && !strings_contain(found, candidate))
                strings_add(found, candidate);
            free(candidate);
        }
    free(folders);
}

static void add_words(struct strings *words, const char *const *more)
{
    for (; *more; more++)
        strings_add(words, *more);
}

static bool ask_vendor(struct drill_server *drill, const char *binary, bool *mariadb,
                       struct error *error)
{
    struct strings words = {0};
    struct buffer version = {0};
    add_words(&words, WORDS(binary, "--no-defaults", "--version"));
    bool ok = temp_folder_run_program(&drill->temp, &words, NULL, error);
    temp_folder_program_errors(&drill->temp, &version);
    *mariadb = strstr(buffer_string(&version), "MariaDB");
    ok = ok
         && (strstr(buffer_string(&version), " Ver ")
             || error_set(error, ERROR_FAILED, "%s is not a MySQL or MariaDB server", binary));
    strings_free(&words);
    buffer_free(&version);
    return ok;
}

static bool choose_binary(struct drill_server *drill, const char *named, bool wants_mariadb,
                          struct error *error)
{
    struct strings found = {0};
    if (!named || !strchr(named, '/'))
        find_programs("", named ? WORDS(named) : WORDS("mariadbd", "mysqld"), &found);
    else if (is_program(named))
        strings_add(&found, named);
    if (!found.count) {
        error_set(error, ERROR_FAILED, "cannot find %s for the drill",
                  named ? named : "mariadbd or mysqld");
        return error_hint(error, "install a server, or name one with --server-binary");
    }
    for (size_t i = 0; i < (named ? 1 : found.count); i++) {
        bool mariadb = false;
        if (!ask_vendor(drill, found.items[i], &mariadb, error)) {
            if (drill->temp.program) /* the job was stopped */
                break;
        } else if (!drill->binary || mariadb == wants_mariadb) {
            free(drill->binary);
            drill->binary = memory_string(found.items[i]);
            drill->mariadb = mariadb;
            if (mariadb == wants_mariadb)
                break;
        }
    }
    strings_free(&found);
    return drill->binary && job_running(drill->temp.job, error);
}

/* What both the set-up and the server get. Of two options the last counts: the user's override
 * the tuning, but not the place. */
static void add_settings(const struct drill_server *drill,
                         const struct drill_server_options *options, const struct manifest *backup,
                         struct strings *words)
{
    uint64_t mib = manifest_totals(backup).bytes >> 20;
    strings_take(words, memory_format("--innodb-buffer-pool-size=%" PRIu64 "M",
                                      MIN_OF(MAX_OF(mib, LEAST_POOL_MIB), MOST_POOL_MIB)));
    if (backup->instant.server.lower_case_table_names)
        strings_add(words, "--lower-case-table-names=1");
    for (size_t i = 0; i < options->arguments->count; i++)
        strings_add(words, options->arguments->items[i]);
    strings_take(words, memory_format("--datadir=%s/data", drill->temp.path));
    strings_take(words, memory_format("--tmpdir=%s", drill->temp.path));
}

static void add_user(struct strings *words)
{
    if (geteuid() == 0)
        strings_add(words, "--user=root");
}

/* MariaDB's system tables are made by a script, which lies near the server or on PATH. */
static bool add_installer(const struct drill_server *drill, struct strings *words,
                          struct error *error)
{
    int size = (int)(strrchr(drill->binary, '/') - drill->binary);
    char *near = memory_format("%.*s:%.*s/../bin:%.*s/../scripts", size, drill->binary, size,
                               drill->binary, size, drill->binary);
    struct strings found = {0};
    find_programs(near, WORDS("mariadb-install-db", "mysql_install_db"), &found);
    if (found.count) {
        add_words(words, WORDS(found.items[0], "--no-defaults", "--skip-test-db",
                               "--skip-name-resolve", "--auth-root-authentication-method=normal"));
        if (strstr(found.items[0], "/../scripts/"))
            strings_take(words, memory_format("--basedir=%.*s/..", size, drill->binary));
    }
    free(near);
    strings_free(&found);
    return words->count
           || error_set(error, ERROR_FAILED, "cannot find mariadb-install-db for %s", drill->binary)
           || error_hint(error, "put it on PATH");
}

static bool initialise(struct drill_server *drill, const struct drill_server_options *options,
                       const struct manifest *backup, struct error *error)
{
    struct strings words = {0};
    if (!drill->mariadb) {
        add_words(&words, WORDS(drill->binary, "--no-defaults", "--initialize-insecure"));
        add_user(&words);
    } else if (!add_installer(drill, &words, error)) {
        return false;
    }
    add_settings(drill, options, backup, &words);
    char *bootstrap = memory_format("MYSQLD_BOOTSTRAP=%s", drill->binary);
    bool ok = temp_folder_run_program(&drill->temp, &words, bootstrap, error);
    free(bootstrap);
    strings_free(&words);
    return ok || error_context(error, "cannot set up the drill's server");
}

static bool launch(struct drill_server *drill, const struct drill_server_options *options,
                   const struct manifest *backup, struct error *error)
{
    const char *folder = drill->temp.path;
    char *files = memory_format("%s/files", folder);
    struct strings words = {0};
    add_words(&words, WORDS(drill->binary, "--no-defaults", "--skip-log-bin", "--local-infile=1",
                            "--max-allowed-packet=1G", "--max-connections=1000",
                            "--performance-schema=OFF"));
    add_user(&words);
    add_settings(drill, options, backup, &words);
    add_words(&words, WORDS("--skip-networking", "--loose-mysqlx=0", "--event-scheduler=OFF"));
    strings_take(&words, memory_format("--socket=%s", drill->socket));
    strings_take(&words, memory_format("--pid-file=%s/pid", folder));
    strings_take(&words, memory_format("--secure-file-priv=%s", files));
    bool ok = file_make_folder(files, error)
              && temp_folder_start_program(&drill->temp, &words, NULL, error);
    strings_free(&words);
    free(files);
    return ok;
}

static bool await_server(struct drill_server *drill, struct job *job, struct error *error)
{
    struct connection_options login = {.host = "localhost",
                                       .user = "root",
                                       .password = "",
                                       .socket = drill->socket,
                                       .protocol = "socket",
                                       .tls_mode = TLS_DISABLED,
                                       .local_infile = true};
    for (double deadline = clock_now() + START_SECONDS;
         !server_open(&drill->server, job, &login, error);) {
        server_close(&drill->server);
        if (!temp_folder_program_runs(&drill->temp))
            return drill_server_explain(drill, error);
        if (clock_now() > deadline || server_error_is_denial(error))
            return error_context(error, "cannot reach the drill's server");
        if (!job_sleep(job, poll_interval, error))
            return false;
    }
    return true;
}

bool drill_server_start(struct drill_server *drill, struct job *job,
                        const struct drill_server_options *options, const struct manifest *backup,
                        struct error *error)
{
    *drill = (struct drill_server){0};
    const char *parent = options->folder ? options->folder : getenv("TMPDIR");
    if (!temp_folder_open(&drill->temp, job, parent && *parent ? parent : "/tmp", error))
        return error_hint(error, "name another place with --drill-dir");
    drill->socket = memory_format("%s/socket", drill->temp.path);
    if (strlen(drill->socket) >= sizeof(struct sockaddr_un){0}.sun_path) {
        error_set(error, ERROR_FAILED, "%s is too long for a socket", drill->socket);
        return error_hint(error, "name a shorter path with --drill-dir");
    }
    if (!choose_binary(drill, options->binary, backup->instant.server.mariadb, error))
        return false;
    job_report(job, REPORT_NOTE, "starting %s in %s", drill->binary, drill->temp.path);
    return initialise(drill, options, backup, error) && launch(drill, options, backup, error)
           && await_server(drill, job, error);
}

bool drill_server_explain(struct drill_server *drill, struct error *error)
{
    if (temp_folder_program_runs(&drill->temp))
        return false;
    struct buffer said = {0};
    temp_folder_program_errors(&drill->temp, &said);
    error_set(error, ERROR_FAILED, "the drill's server has stopped: %s", buffer_string(&said));
    buffer_free(&said);
    return error_hint(error, "--server-option gives it settings, and --drill-dir another disk");
}

void drill_server_remove(struct drill_server *drill)
{
    server_close(&drill->server);
    temp_folder_close(&drill->temp);
    free(drill->binary);
    free(drill->socket);
    *drill = (struct drill_server){0};
}
