#include "cli/arguments.h"

#include <string.h>

#include "cli/command.h"
#include "cli/option_files.h"
#include "cli/spelling.h"

struct scan {
    struct settings *settings;
    char **words;
    int count, next;
};

static bool take(struct scan *scan, struct spelling spelling, const char *value,
                 struct error *error)
{
    enum command_id command = scan->settings->command;
    if (!value && spelling_needs_value(spelling) && scan->next < scan->count)
        value = scan->words[scan->next++];
    if (command != COMMAND_NONE && !option_applies(spelling.option, command))
        return spelling.loose
               || error_set(error, ERROR_USAGE, "--%s is not an option of %s",
                            spelling.option->name, command_table[command].name);
    return spelling_set(scan->settings, spelling, value, error);
}

static bool read_long(struct scan *scan, const char *word, struct error *error)
{
    struct text name = {word, strcspn(word, "=")};
    struct spelling spelling = spelling_find(name);
    if (!spelling.option)
        return spelling.loose || spelling_refuse_unknown(scan->settings, name, error);
    return take(scan, spelling, word[name.size] ? word + name.size + 1 : NULL, error);
}

static bool read_letters(struct scan *scan, const char *letters, struct error *error)
{
    for (; *letters; letters++) {
        struct spelling spelling = {.option = spelling_find_letter(*letters)};
        if (!spelling.option)
            return error_set(error, ERROR_USAGE, "unknown option -%c", *letters);
        if (spelling.option->value)
            return take(scan, spelling, letters[1] ? letters + 1 : NULL, error);
        if (!take(scan, spelling, NULL, error))
            return false;
    }
    return true;
}

static bool read_command(struct settings *settings, const char *word, struct error *error)
{
    for (enum command_id id = 0; id < COMMAND_NONE; id++)
        if (string_equal(word, command_table[id].name)) {
            settings->command = id;
            return true;
        }
    return error_set(error, ERROR_USAGE, "unknown command '%s'", word);
}

/* Goes on after a mistake, so that --json and --help count wherever they stand. */
static bool read_words(struct settings *settings, int count, char **words, struct error *error)
{
    struct scan scan = {settings, words, count, 1};
    struct error later = {0};
    bool ok = true, options_ended = false, command_seen = false;
    while (scan.next < count) {
        const char *word = words[scan.next++];
        struct error *into = ok ? error : &later;
        if (!options_ended && string_equal(word, "--"))
            options_ended = true;
        else if (!options_ended && string_starts_with(word, "--"))
            ok &= read_long(&scan, word + 2, into);
        else if (!options_ended && word[0] == '-' && word[1])
            ok &= read_letters(&scan, word + 1, into);
        else if (command_seen)
            strings_add(&settings->operands, word);
        else if (string_equal(word, "help"))
            settings->help = true;
        else {
            command_seen = true;
            ok &= read_command(settings, word, into);
        }
    }
    return ok;
}

/* Where the password in a word begins, or NULL. */
static char *password_in(char *word)
{
    if (string_starts_with(word, "--")) {
        char *value = strchr(word, '=');
        const struct option *option =
            value ? spelling_find((struct text){word + 2, (size_t)(value - word - 2)}).option
                  : NULL;
        return option && option->type == OPTION_PASSWORD ? value + 1 : NULL;
    }
    for (char *letter = word + 1; word[0] == '-' && *letter; letter++) {
        const struct option *option = spelling_find_letter(*letter);
        if (option && option->value)
            return option->type == OPTION_PASSWORD ? letter + 1 : NULL;
    }
    return NULL;
}

static void wipe_passwords(int count, char **words)
{
    for (int i = 1; i < count; i++) {
        char *password = password_in(words[i]);
        if (password && *password) {
            memset(password, 0, strlen(password));
            *password = 'x';
        }
    }
}

static void let_command_line_win(const struct settings *typed, struct settings *settings)
{
    /* A file's --ssl-mode would beat the other vendor's flags. */
    if (!typed->tls_mode && typed->tls_peer == TOGGLE_ON)
        settings->tls_mode = TLS_VERIFY_IDENTITY;
    else if (!typed->tls_mode && typed->tls == TOGGLE_ON && settings->tls_mode < TLS_REQUIRED)
        settings->tls_mode = TLS_DEFAULT;
    /* A port means TCP, as with MariaDB's clients. The library would pass over it for localhost,
     * and reach whichever server has the socket. */
    if (typed->port && !typed->connection.socket && !typed->connection.protocol)
        settings->connection.protocol = "tcp";
}

/* The command line says which files to read, and then overrides them, so it is read twice. */
bool arguments_read(struct settings *settings, int count, char **words, struct error *error)
{
    struct settings first;
    struct error ignored = {0};
    settings_init(&first);
    bool usable = read_words(&first, count, words, &ignored) && !first.help && !first.version
                  && first.command != COMMAND_NONE;
    settings->command = first.command;
    bool files_read = !usable || option_files_read(&first, settings, error);
    bool ok = read_words(settings, count, words, files_read ? error : &ignored) && files_read;
    let_command_line_win(&first, settings);
    wipe_passwords(count, words);
    settings_free(&first);
    return ok;
}
