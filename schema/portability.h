/* What it takes to create one server's definitions on another vendor's or release's. Nothing here
 * asks a server: the target is described by plain data. */
#ifndef SCHEMA_PORTABILITY_H
#define SCHEMA_PORTABILITY_H

#include "base/buffer.h"
#include "base/catalog.h"
#include "base/instant.h"

struct portability_target {
    bool mariadb;
    unsigned version;          /* 50729, 101114 */
    struct strings collations; /* COLLATION_NAME of information_schema.COLLATIONS */
    struct strings engines;    /* those that are enabled, in any case */
    bool unique_parent_keys;   /* restrict_fk_on_non_standard_key is on and will stay so */
    /* Percona Server's additions, which no version number tells: */
    bool compressed_columns; /* COLUMN_FORMAT COMPRESSED */
    bool encryption_key_ids; /* the table option ENCRYPTION_KEY_ID */
    bool lists_dictionaries; /* the account may read which compression dictionaries there are */
    struct strings dictionaries;
    const struct server_identity *source; /* where the definitions come from, or NULL */
};

/* Whole sentences, each naming its object. Starts as {0}. */
struct portability_report {
    struct strings changes;  /* respellings, and settings that mean nothing on the target */
    struct strings problems; /* what the target would refuse, or silently lose */
};

/* Gives every database, table and object the spelling that the target needs, in the catalog's
 * arena. A catalog from a server like the target stays as it is. Tables may be in any order. */
void portability_adapt(struct catalog *catalog, const struct portability_target *target,
                       struct portability_report *report);
void portability_report_free(struct portability_report *report);

/* Adds the modes that the target knows to `kept`, and the others to `dropped`. */
void portability_filter_sql_mode(const char *sql_mode, const struct portability_target *target,
                                 struct buffer *kept, struct buffer *dropped);

enum event_status {
    EVENT_ENABLED,
    EVENT_DISABLED,
    EVENT_DISABLED_ON_REPLICA,
};

enum event_status portability_event_status(const struct object *event);
/* Its CREATE EVENT with DISABLE as the status, in the arena and ready to be sent. */
struct text portability_event_disabled(const struct object *event, struct arena *arena);
/* Adds the ALTER EVENT that gives the event its own status back. Run it in the event's database
 * and session, since ALTER EVENT records the session anew; it keeps the definer. */
void portability_event_restore_status(const struct object *event, struct buffer *sql);

#endif
