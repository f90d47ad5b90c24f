/* An instant as the members "instant", "server", "snapshot" and "coordinates" of a JSON object:
 * the same in a manifest and in what commands print. */
#ifndef FORMATS_SET_INSTANT_JSON_H
#define FORMATS_SET_INSTANT_JSON_H

#include "base/instant.h"
#include "formats/set/document.h"

void instant_to_json(const struct instant *instant, json_t *object);
void instant_from_json(struct instant *instant, struct fields *fields);

#endif
