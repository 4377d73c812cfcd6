// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "daemons.h"

int await_port(struct job job, const char *words)
{
	if (!await_output(&job, words)) {
		job = finish(job);
		fprintf(stderr, "%s%s", job.out, job.err);
		abort();
	}
	return (int)strtol(strstr(output_so_far(&job), words) + strlen(words), NULL, 10);
}

struct daemon daemon__start(const char *prefix, const char *format, ...)
{
	struct daemon daemon;
	char options[4096];
	va_list args;

	va_start(args, format);
	vsnprintf(options, sizeof(options), format, args);
	va_end(args);
	daemon.job =
		start("exec %s misscurve daemon --listen 127.0.0.1:0 %s 2>&1", prefix, options);
	daemon.port = await_port(daemon.job, "serving http://127.0.0.1:");
	return daemon;
}

char *daemon__get(const struct daemon *daemon, const char *path)
{
	return run(CURL " 'http://127.0.0.1:%d/%s'", daemon->port, path).out;
}

json_t *daemon__json(const struct daemon *daemon, const char *path)
{
	return last_json(daemon__get(daemon, path));
}

double metric_in(const char *metrics, const char *name, ...)
{
	size_t skip = strlen("\nmisscurve_"), len = strlen(name);

	for (const char *line = metrics; (line = strstr(line, "\nmisscurve_")); line += skip) {
		size_t line_len = 1 + strcspn(line + 1, "\n");
		bool fits = strncmp(line + skip, name, len) == 0 && strchr("{ ", line[skip + len]);
		va_list labels;

		va_start(labels, name);
		for (const char *label; fits && (label = va_arg(labels, const char *));)
			fits = memmem(line, line_len, label, strlen(label));
		va_end(labels);
		if (fits)
			return strtod(memrchr(line, ' ', line_len), NULL);
	}
	return NAN;
}
