/* Finds the option that a name means, on the command line or in a file, and sets it. */
#ifndef CLI_SPELLING_H
#define CLI_SPELLING_H

#include "cli/options.h"

/* An option as it was spelled. */
struct spelling {
    const struct option *option; /* NULL if there is none of that name */
    bool negated;                /* by skip- or disable- */
    bool loose;                  /* by loose-: an unknown one is no error */
};

/* The name has no leading dashes. Underscores count as dashes. */
struct spelling spelling_find(struct text name);
/* NULL if there is none. */
const struct option *spelling_find_letter(char letter);
bool spelling_needs_value(struct spelling spelling);
/* `value` is copied, and NULL if there was none. */
bool spelling_set(struct settings *settings, struct spelling spelling, const char *value,
                  struct error *error);
/* ERROR_USAGE, with the command's nearest option as a hint. */
bool spelling_refuse_unknown(const struct settings *settings, struct text spelled,
                             struct error *error);

#endif
