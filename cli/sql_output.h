/* Where and how `backup --format=sql` and `sql` write. */
#ifndef CLI_SQL_OUTPUT_H
#define CLI_SQL_OUTPUT_H

#include "base/output_file.h"
#include "cli/invocation.h"
#include "formats/dump/writer.h"

struct sql_output {
    struct sink *sink;
    struct output_file file; /* all 0 for stdout */
};

/* Close the output whether or not this succeeds. */
bool sql_output_open(struct sql_output *output, struct invocation *invocation, bool names_databases,
                     struct error *error);
/* `ok` tells whether all was written; it is given back unless this fails. */
bool sql_output_close(struct sql_output *output, struct invocation *invocation, bool ok,
                      struct error *error);

#endif
