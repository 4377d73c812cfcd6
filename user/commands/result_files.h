/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What report and diff share: loading a result, and saving what is made of it. Both functions
 * return an exit status, and fail with a message.
 */
#ifndef USER_RESULT_FILES_H
#define USER_RESULT_FILES_H

#include "options/options.h"

/* Reads the result in the first of @paths if that is JSON, and otherwise simulates them all. */
int result_files__load(const struct options *opts, char **paths, size_t path_cnt,
		       struct saved *out);

/* Writes what @make prints to the output. If @make fails, an earlier file is left alone. */
int result_files__save(const struct options *opts, int (*make)(void *ctx, FILE *out), void *ctx);

/* For @make: prints a JSON document. Returns 0 or -ENOMEM. */
int result_files__print_json(const json_t *document, FILE *out);

#endif
