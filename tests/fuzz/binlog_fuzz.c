/* The binlog reader, and the filter behind it. The input is taken once as a binlog, and once as a
 * list of events (a type, two bytes of size, a body) that get right headers and checksums, so that
 * mutations reach the bodies. */
#include <zstd.h>

#include "formats/binlog/bytes.h"
#include "formats/binlog/maps.h"
#include "recovery/foreign_keys.h"
#include "recovery/judge.h"
#include "recovery/scope_open.h"
#include "repository/binlog_walk.h"
#include "tests/fuzz/fuzz.h"

struct state {
    struct replay_scope scope;
    struct binlog_maps maps;
    struct buffer scratch, body;
    uint64_t end;
};

static bool check_query(struct state *state, const struct binlog_event *event, struct error *error)
{
    struct binlog_query query, again;
    struct judgement judgement;
    struct error refusal = {0};
    if (!binlog_query_read(event, &state->scratch, &query, error))
        return false;
    binlog_query_write(&query, false, &state->body);
    struct binlog_event plain = {.type = BINLOG_QUERY, .body = buffer_text(&state->body)};
    REQUIRE(binlog_query_read(&plain, NULL, &again, error));
    REQUIRE(text_equal(query.sql, again.sql) && text_equal(query.database, again.database));
    REQUIRE(replay_judge(&state->scope, &query, &judgement, &refusal)
            || refusal.kind == ERROR_FAILED);
    judgement_free(&judgement);
    return true;
}

static bool check_rows(struct state *state, const struct binlog_event *event, struct error *error)
{
    const struct binlog_map *map = NULL;
    if (!binlog_maps_find(&state->maps, event, &map, error))
        return false;
    if (map) {
        binlog_table_write(&map->table, &state->body);
        REQUIRE(text_equal(buffer_text(&state->body), map->event.body));
        replay_scope_rule(&state->scope,
                          (struct place){map->table.database.data, map->table.name.data});
    }
    return true;
}

static bool on_event(void *context, const struct binlog_transaction *transaction,
                     const struct binlog_event *event, struct error *error)
{
    struct state *state = context;
    REQUIRE(transaction->start >= state->end && transaction->time >= 0);
    buffer_clear(&state->body);
    if (binlog_is_query(event))
        return check_query(state, event, error);
    if (event->type == BINLOG_TABLE_MAP)
        return binlog_maps_add(&state->maps, event, error);
    return !binlog_change_of(event) || check_rows(state, event, error);
}

static bool on_end(void *context, const struct binlog_transaction *transaction, bool whole,
                   struct error *error)
{
    struct state *state = context;
    (void)whole, (void)error;
    REQUIRE(transaction->end > transaction->start);
    state->end = transaction->end;
    return true;
}

static void open_scope(struct replay_scope *scope)
{
    static char only[] = "d.t*", rename_rule[] = "d.t=e.u";
    static char *patterns[] = {only}, *renames[] = {rename_rule};
    static const struct filter filter = {.only = {patterns, 1}};
    static const struct manifest manifest = {.contents = {true, true, true, true, true}};
    struct catalog catalog = {0};
    struct error error;
    *ARRAY_ADD(catalog.databases, catalog.database_count) =
        (struct database){"d", text_of("CREATE DATABASE d"), true};
    REQUIRE(replay_scope_open(scope, &manifest, &catalog, &filter,
                              &(struct rewrite_rules){.renames = {renames, 1}}, &error));
}

static void walk(struct text binlog)
{
    struct state state = {0};
    struct buffer stored = {0};
    struct error error = {0};
    open_scope(&state.scope);
    buffer_reserve(&stored, ZSTD_compressBound(binlog.size));
    stored.size =
        ZSTD_compress(stored.data, ZSTD_compressBound(binlog.size), binlog.data, binlog.size, -5);
    struct binlog_walk *walk = binlog_walk_new(&(struct binlog_visitor){
        .to = UINT64_MAX, .event = on_event, .end = on_end, .context = &state});
    bool ok = binlog_walk_add(walk, buffer_text(&stored), &error)
              && binlog_walk_finish(walk, binlog.size, &error);
    REQUIRE(ok ? state.end <= binlog.size : error.kind == ERROR_DAMAGED);
    binlog_walk_free(walk);
    replay_scope_free(&state.scope);
    binlog_maps_free(&state.maps);
    buffer_free(&state.scratch);
    buffer_free(&state.body);
    buffer_free(&stored);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char format[58] = {[57] = 1};
    struct bytes input = {.rest = {(const char *)data, size}};
    struct buffer binlog = {0};
    walk(input.rest);
    binlog_rotate_name(input.rest);
    buffer_add_string(&binlog, BINLOG_MAGIC);
    binlog_event_write(
        &(struct binlog_event){.type = BINLOG_FORMAT, .body = {format, sizeof format}}, true,
        &binlog);
    while (input.rest.size) {
        struct binlog_event event = {.time = 1, .type = (unsigned)bytes_number(&input, 1)};
        uint64_t wanted = bytes_number(&input, 2);
        event.body = bytes_take(&input, MIN_OF(wanted, input.rest.size));
        binlog_event_write(&event, true, &binlog);
    }
    walk(buffer_text(&binlog));
    buffer_free(&binlog);
    return 0;
}
