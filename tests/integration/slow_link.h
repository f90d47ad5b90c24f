/* A relay between a replica and its primary, by which a test stops the binlog before a chosen
 * event. It works only while the test calls it, and belongs to the scope. */
#ifndef TESTS_INTEGRATION_SLOW_LINK_H
#define TESTS_INTEGRATION_SLOW_LINK_H

#include "tests/harness/harness.h"

struct slow_link;

/* Stops a replica that has caught up, and has it follow its primary through a new relay. */
struct slow_link *slow_link_insert(struct instance *replica, struct instance *primary);
/* Relays until the next packet from the primary holds the text, and holds that one back. */
void slow_link_hold_before(struct slow_link *link, const char *text);
/* Passes on the packet that is held back. */
void slow_link_release(struct slow_link *link);

#endif
