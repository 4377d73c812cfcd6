/* SPDX-License-Identifier: GPL-2.0 */
/* Headless Chromium, driven through WebDriver. It needs a scratch_dir(), and ends with the test. */
#ifndef TESTS_BROWSER_H
#define TESTS_BROWSER_H

#include "daemons.h"

struct browser {
	int port;
	const char *session;
};

struct browser browser__open(const char *url);
void browser__go(const struct browser *browser, const char *url);
/* Takes over @body. Returns the answer's value. */
json_t *browser__post(const struct browser *browser, const char *path, json_t *body);

/* The value of an expression, as a string. */
const char *browser__value(const struct browser *browser, const char *expression);
/* As a user would, in the middle of the element. False if there is none. */
bool browser__click(const struct browser *browser, const char *selector);
/* What the console has had since the last call. */
const char *browser__complaints(const struct browser *browser);

#endif
