#include "base/instant.h"

#include <stdlib.h>

void server_identity_copy(struct server_identity *to, const struct server_identity *from,
                          struct arena *arena)
{
    *to = *from;
    to->version = arena_string(arena, from->version);
    to->host = arena_string(arena, from->host);
    to->uuid = arena_string(arena, from->uuid);
}

bool server_identity_alike(const struct server_identity *a, const struct server_identity *b)
{
    return a->mariadb == b->mariadb && a->version_number == b->version_number
           && a->lower_case_table_names == b->lower_case_table_names;
}

bool server_identity_has_dictionary(const struct server_identity *server)
{
    return !server->mariadb && server->version_number >= 80000;
}

/* Without a dictionary, a trigger's name is that of a file, which is stored as it was typed. */
bool server_identity_ignores_case(const struct server_identity *server, enum object_kind kind)
{
    if (kind == OBJECT_TRIGGER)
        return server_identity_has_dictionary(server) || server->lower_case_table_names == 2;
    return kind != OBJECT_VIEW || server->lower_case_table_names;
}

void instant_free(struct instant *instant)
{
    free(instant->coordinates.channels);
    arena_free(&instant->arena);
    *instant = (struct instant){0};
}
