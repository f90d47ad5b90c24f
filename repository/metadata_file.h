/* The small JSON files of a repository. Each ends in a checksum of itself and is replaced as a
 * whole; docs/repository-format.md describes them. */
#ifndef REPOSITORY_METADATA_FILE_H
#define REPOSITORY_METADATA_FILE_H

#include "formats/set/document.h"

/* Adds "format", "requires" and "checksum", and takes over the members. */
bool metadata_file_write(const char *path, json_t *members, struct error *error);
/* Gives an object that the caller releases, or NULL. A format or feature of a later release is
 * ERROR_FAILED; all else that is wrong, ERROR_DAMAGED. */
json_t *metadata_file_read(const char *path, struct error *error);
/* Whether the name is that of a draft which a killed writer left of a .json file. */
bool metadata_file_is_draft(const char *name);

#endif
