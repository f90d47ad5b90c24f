#include "formats/binlog/maps.h"

#include <stdlib.h>

bool binlog_maps_add(struct binlog_maps *maps, const struct binlog_event *event,
                     struct error *error)
{
    if (maps->ended)
        maps->count = 0;
    maps->ended = false;
    if (maps->count == maps->room) {
        maps->items = memory_grow(maps->items, maps->room, sizeof *maps->items);
        maps->bodies = memory_grow(maps->bodies, maps->room++, sizeof *maps->bodies);
    }
    struct buffer *body = &maps->bodies[maps->count];
    struct binlog_map *map = &maps->items[maps->count];
    buffer_clear(body);
    buffer_add_text(body, event->body);
    map->event = *event;
    map->event.body = buffer_text(body);
    if (!binlog_table_read(&map->event, &map->table, error))
        return false;
    maps->count++;
    return true;
}

bool binlog_maps_find(struct binlog_maps *maps, const struct binlog_event *event,
                      const struct binlog_map **map, struct error *error)
{
    struct binlog_rows rows;
    if (!binlog_rows_read(event, &rows, error))
        return false;
    maps->ended = rows.ends_statement;
    *map = NULL;
    for (size_t i = 0; i < maps->count; i++)
        if (maps->items[i].table.id == rows.table_id)
            *map = &maps->items[i];
    return *map || rows.no_table
           || error_set(error, ERROR_DAMAGED, "a rows event names a table that was not mapped");
}

void binlog_maps_free(struct binlog_maps *maps)
{
    for (size_t i = 0; i < maps->room; i++)
        buffer_free(&maps->bodies[i]);
    free(maps->bodies);
    free(maps->items);
    *maps = (struct binlog_maps){0};
}
