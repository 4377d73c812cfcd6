// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "steady.h"

#define WARM_UP_S 4
#define SOURCES "tests/workloads/steady/"
#define ON_TEXT(command) command " <$T/pipe >/dev/null", "endless babble >$T/pipe"

/* Rows leave out the trailing fields that they do not need. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

const struct steady_program steady_programs[] = {
	{ "gzip", ON_TEXT("gzip") },
	{ "bzip2", ON_TEXT("bzip2 -3") },
	{ "xz", ON_TEXT("xz -T1 -4") },
	{ "zstd", ON_TEXT("zstd --single-thread --no-asyncio -9") },
	{ "python3", "python3 " SOURCES "records.py" },
	{ "perl",
	  ON_TEXT("perl -ne '$seen{ucfirst $_}++ for split; s/(\\w+) (\\w+)/$2 $1/; print'") },
	{ "mawk", ON_TEXT("mawk '{ for (i = 1; i <= NF; i++) s[$i] += sqrt(NR) / NF }'") },
	{ "cc1", "$(gcc -print-prog-name=cc1) -quiet -O2 -o - <$T/pipe",
	  "endless functions >$T/pipe", ".globl" },
	{ "sqlite3",
	  "sqlite3 :memory: 'create table t(k primary key, v);"
	  "with recursive n(i) as (select 1 union all select i + 1 from n limit 100000)"
	  "insert into t select printf(\"key%d\", i), i / 7.0 from n;"
	  "with recursive n(i) as (select 1 union all select i + 1 from n)"
	  "select avg(v) from n cross join t on k = printf(\"key%d\", abs(random()) % 100000)'" },
	{ "redis", "redis-server --port 0 --unixsocket $T/socket --dir $T --save ''",
	  "redis-benchmark -s $T/socket -P 16 -r 100000 -d 64 -t set -l -n 1000000000 >/dev/null",
	  "accept connections" },
	{ "node", "node " SOURCES "orders.js" },
	{ "java", "java -Xmx64m -XX:-UsePerfData -cp " WORKLOAD_DIR " Ledger" },
	{ "go", "parse $(go env GOROOT)/src/go/scanner/scanner.go" },
	{ "stencil", "endless stencil" },
	{ "phases", "endless phases" },
	{ "chases", "endless chases" },
	{ NULL },
};

struct steady_run steady_program__start(const struct steady_program *program)
{
	struct steady_run started = { 0 };

	run("rm -f $T/pipe $T/socket; mkfifo $T/pipe");
	started.target = start("exec %s", program->command);
	sleep(1);
	if (program->helper)
		started.helper = start("exec %s", program->helper);
	if (program->awaited && !await_output(&started.target, program->awaited)) {
		fputs(finish(started.target).err, stderr);
		exit(EXIT_FAILURE);
	}
	sleep(WARM_UP_S);
	return started;
}

static void stop(struct job job)
{
	if (!job.pid)
		return;
	kill(job.pid, SIGKILL);
	finish(job);
}

void steady_run__stop(struct steady_run run)
{
	stop(run.target);
	stop(run.helper);
}
