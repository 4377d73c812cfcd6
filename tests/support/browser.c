// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "browser.h"
#include "user/base/units.h"

json_t *browser__post(const struct browser *browser, const char *path, json_t *body)
{
	json_dump_file(body, label("%s/request", getenv("T")).text, 0);
	json_decref(body);
	return json_object_get(
		last_json(run(CURL " -d @$T/request http://127.0.0.1:%d/session%s%s%s; echo",
			      browser->port, *browser->session ? "/" : "", browser->session, path)
				  .out),
		"value");
}

static json_t *capabilities(void)
{
	json_t *flags = json_pack("[ssssssss]", "--headless", "--disable-gpu", "--disable-quic",
				  "--no-first-run", "--disable-background-networking",
				  "--disable-component-update",
				  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
				  "--window-size=1360,800");
	char *binary = run("command -v chromium").out;

	binary[strcspn(binary, "\n")] = 0;
	json_array_append_new(flags,
			      json_string(label("--user-data-dir=%s/browser", getenv("T")).text));
	/* It will not start as root otherwise. */
	if (!geteuid())
		json_array_append_new(flags, json_string("--no-sandbox"));
	return json_pack("{s{s{s{ss so} s{ss}}}}", "capabilities", "alwaysMatch",
			 "goog:chromeOptions", "binary", binary, "args", flags, "goog:loggingPrefs",
			 "browser", "WARNING");
}

void browser__go(const struct browser *browser, const char *url)
{
	browser__post(browser, "/url", json_pack("{ss}", "url", url));
}

struct browser browser__open(const char *url)
{
	struct browser browser = { .session = "" };
	json_t *answer;

	browser.port = await_port(start("exec env TMPDIR=$T " ALONE " chromedriver --port=0"),
				  "successfully on port ");
	answer = browser__post(&browser, "", capabilities());
	browser.session = text_in(answer, "sessionId");
	if (!*browser.session) {
		fprintf(stderr, "%s\n", text_in(answer, "message"));
		abort();
	}
	browser__go(&browser, url);
	return browser;
}

const char *browser__value(const struct browser *browser, const char *expression)
{
	json_t *answer = browser__post(
		browser, "/execute/sync",
		json_pack("{ss++ s[]}", "script", "return String(", expression, ")", "args"));

	return json_is_string(answer) ? json_string_value(answer) : text_in(answer, "message");
}

/* The page may replace an element between the two calls. */
bool browser__click(const struct browser *browser, const char *selector)
{
	for (int attempt = 0; attempt < 3; attempt++) {
		json_t *found = browser__post(
			browser, "/element",
			json_pack("{ss ss}", "using", "css selector", "value", selector));
		char path[256];

		snprintf(path, sizeof(path), "/element/%.200s/click",
			 text_in(found, "element-6066-11e4-a52e-4f735466cecf"));
		found = browser__post(browser, path, json_object());
		if (json_is_null(found))
			return true;
	}
	return false;
}

const char *browser__complaints(const struct browser *browser)
{
	return json_dumps(browser__post(browser, "/se/log", json_pack("{ss}", "type", "browser")),
			  JSON_ENCODE_ANY);
}
