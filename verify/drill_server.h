/* A throwaway MySQL or MariaDB server: new and empty, on a socket only, with no events. */
#ifndef VERIFY_DRILL_SERVER_H
#define VERIFY_DRILL_SERVER_H

#include "formats/set/manifest.h"
#include "server/server.h"
#include "verify/temp_folder.h"

/* All is borrowed. */
struct drill_server_options {
    const char *binary; /* NULL to look for one, of the backup's vendor if there is a choice */
    const char *folder; /* NULL for $TMPDIR */
    const struct strings *arguments;
};

struct drill_server {
    struct temp_folder temp;
    char *binary, *socket;
    bool mariadb;
    struct server server; /* open, as root */
};

/* The server is set up to suit the backup. Remove it whether or not this succeeds. */
bool drill_server_start(struct drill_server *drill, struct job *job,
                        const struct drill_server_options *options, const struct manifest *backup,
                        struct error *error);
/* If the server has died, says so in an error that came of that. Gives false. */
bool drill_server_explain(struct drill_server *drill, struct error *error);
void drill_server_remove(struct drill_server *drill);

#endif
