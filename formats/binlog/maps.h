/* The tables that the rows events of one statement refer to by number. Starts as {0}. */
#ifndef FORMATS_BINLOG_MAPS_H
#define FORMATS_BINLOG_MAPS_H

#include "formats/binlog/event.h"

struct binlog_map {
    struct binlog_event event;
    struct binlog_table table;
};

struct binlog_maps {
    struct buffer *bodies; /* kept from one statement to the next, to be used again */
    struct binlog_map *items;
    size_t count, room;
    bool ended;
};

bool binlog_maps_add(struct binlog_maps *maps, const struct binlog_event *event,
                     struct error *error);
/* The map of a rows event, which lasts until the next is added; NULL if the event has no rows. */
bool binlog_maps_find(struct binlog_maps *maps, const struct binlog_event *event,
                      const struct binlog_map **map, struct error *error);
void binlog_maps_free(struct binlog_maps *maps);

#endif
