/* Turns the command line and the option files into settings, by the stock clients' rules. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "cli/settings.h"

/* Passwords are wiped from `words`, even on failure. Wrong usage is ERROR_USAGE. */
bool arguments_read(struct settings *settings, int count, char **words, struct error *error);

#endif
