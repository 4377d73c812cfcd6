// SPDX-License-Identifier: GPL-2.0
/* The table of steady programs, and how to start and stop one. All servers listen on loopback. */
#include <netinet/in.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "steady.h"

#define START_UP_S 1
#define WARM_UP_S 4
#define WORKER_TIMEOUT_S 120

#define SOURCES "tests/workloads/steady/"
/* On its own, endless stops after ten minutes. */
#define ENDLESS "env --ignore-signal=ALRM endless "
#define ON_TEXT(command) command " <$T/pipe >/dev/null", ENDLESS "babble >$T/pipe"
#define ON_VIDEO(command) command " <$T/pipe", "python3 " SOURCES "video.py >$T/pipe"
#define NUMPY(routine) "env OPENBLAS_NUM_THREADS=1 python3 " SOURCES "numeric.py " routine
/* Left to itself, a JVM resizes its heap when tracing slows it, and so becomes another program. */
#define JAVA(class) "java -Xms64m -Xmx64m -Xmn32m -XX:-UsePerfData -cp " WORKLOAD_DIR " " class
#define WRK "wrk -t 1 -c 32 -d 24h http://127.0.0.1:$PORT/"

/* Some servers refuse to be root. If the benchmark dies, SIGINT has them end their children too. */
#define AS_NOBODY "setpriv --reuid nobody --regid nogroup --clear-groups --pdeathsig INT env -C $T "
#define POSTGRES(command) "$(ls -d /usr/lib/postgresql/*/bin | tail -n 1)/" command
#define PG_CLIENT(command) POSTGRES(command) " -h 127.0.0.1 -p $PORT -U nobody postgres"

/* Rows leave out the trailing fields that they do not need. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

/* clang-format off */
const struct steady_program steady_programs[] = {
	/* Compressors */
	{ "bzip2", TUNING, ON_TEXT("bzip2 -3") },
	{ "xz", TUNING, ON_TEXT("xz -T1 -4") },
	{ "gzip", TUNING, ON_TEXT("gzip") },
	{ "zstd", TUNING, ON_TEXT("zstd --single-thread --no-asyncio -9") },

	/* Video encoders */
	{ "x264", TUNING, ON_VIDEO("x264 --quiet --no-progress --threads 1 --demuxer y4m -o /dev/null -") },
	{ "x265", TUNING,
	  ON_VIDEO("x265 --log-level error --no-progress --pools none --frame-threads 1"
		   " --preset fast --y4m --input - -o /dev/null") },

	/* Scripts */
	{ "python3", TUNING, "python3 " SOURCES "records.py" },
	{ "node", TUNING, "node " SOURCES "orders.js" },
	{ "perl", TUNING,
	  ON_TEXT("perl -ne '$seen{ucfirst $_}++ for split; s/(\\w+) (\\w+)/$2 $1/; print'") },
	{ "mawk", TUNING, ON_TEXT("mawk '{ for (i = 1; i <= NF; i++) s[$i] += sqrt(NR) / NF }'") },

	/* Large programs with many branches. cc1 runs out of input after a few minutes. */
	{ "cc1", TUNING, "$(gcc -print-prog-name=cc1) -quiet -O2 -o - <$T/pipe",
	  "sh -c 'endless functions >$T/pipe; exec sleep infinity'", .awaited = ".globl" },
	{ "gnugo", TUNING, "/usr/games/gnugo --mode gtp --seed 1 --level 5 <$T/pipe >/dev/null",
	  "yes \"$(printf 'loadsgf %s\\nreg_genmove black' $T/game)\" >$T/pipe",
	  .setup = "/usr/games/gnugo --seed 1 --level 1 --benchmark 40 -o $T/game" },

	/* Compiled languages with a garbage collector */
	{ "go", TUNING, "parse $(go env GOROOT)/src/go/scanner/scanner.go" },
	{ "java-threads", TUNING, JAVA("Index") },
	{ "go-threads", TUNING, "sessions" },
	{ "java", TUNING, JAVA("Ledger") },

	/* Databases and servers */
	{ "sqlite3", TUNING,
	  "sqlite3 :memory: 'create table t(k primary key, v);"
	  "with recursive n(i) as (select 1 union all select i + 1 from n limit 100000)"
	  "insert into t select printf(\"key%d\", i), i / 7.0 from n;"
	  "with recursive n(i) as (select 1 union all select i + 1 from n)"
	  "select avg(v) from n cross join t on k = printf(\"key%d\", abs(random()) % 100000)'" },
	{ "redis", TUNING, "redis-server --port 0 --unixsocket $T/socket --dir $T --save ''",
	  "redis-benchmark -s $T/socket -P 16 -r 100000 -d 64 -t set -l -n 1000000000 >/dev/null",
	  .awaited = "accept connections" },
	{ "nginx", TUNING, AS_NOBODY "nginx -p $T -c nginx.conf -e stderr", WRK,
	  .setup = "sed s/@PORT@/$PORT/ " SOURCES "nginx.conf >$T/nginx.conf && mkdir $T/pages &&"
		   " seq 300 >$T/pages/a && seq 1500 >$T/pages/b && seq 6000 >$T/pages/c",
	  .find_worker = "read pid <$T/nginx.pid && cat /proc/$pid/task/$pid/children" },
	{ "postgres", TUNING,
	  AS_NOBODY POSTGRES("postgres") " -D data -h 127.0.0.1 -p $PORT -k '' -F -c jit=off",
	  "sh -c \"until " POSTGRES("pg_isready") " -h 127.0.0.1 -p $PORT; do sleep 1; done; "
	  PG_CLIENT("pgbench -i -q -s 2") " && exec "
	  PG_CLIENT("pgbench -T 86400 -b select-only@9 -b simple-update@1") "\"",
	  .setup = AS_NOBODY POSTGRES("initdb") " --no-sync --no-locale --auth trust data",
	  .find_worker = PG_CLIENT("psql -XAt") " -c \"select pid from pg_stat_activity"
			 " where query like 'SELECT abalance%'\"" },
	{ "memcached", TUNING, AS_NOBODY "memcached -l 127.0.0.1 -p $PORT -U 0 -t 2 -m 32",
	  "memcaslap -s 127.0.0.1:$PORT -T 1 -c 16 -w 2k -X 200 -d 8 -t 1d >/dev/null" },
	{ "haproxy", TUNING, "haproxy -db -f " SOURCES "haproxy.cfg", WRK },

	/* Numerical code */
	{ "dgemm", TUNING, NUMPY("dgemm") },
	{ "stencil", TUNING, ENDLESS "stencil" },
	{ "solve", TUNING, NUMPY("solve") },
	{ "fft", TUNING, NUMPY("fft") },

	/* A fast phase and a slow one in turn, which test the weights of samples */
	{ "phases", TUNING, ENDLESS "phases", .awaited = "ready" },
	{ "chases", TUNING, ENDLESS "chases", .awaited = "ready" },

	/* More of the same kinds */
	{ "lz4", TUNING, ON_TEXT("lz4 -9") },
	{ "brotli", TUNING, ON_TEXT("brotli -q 5") },
	{ "vpxenc", TUNING,
	  ON_VIDEO("vpxenc --quiet --codec=vp8 --passes=1 --threads=1 --ivf -o /dev/null -") },
	{ "ruby", TUNING,
	  ON_TEXT("ruby -e 's = Hash.new(0); ARGF.each { |l| l.split.each { |w| s[w.upcase] += 1 } }'") },
	{ "php", TUNING,
	  ON_TEXT("php -R '$w = explode(\" \", $argn); sort($w); $s[$w[0]] = json_encode($w);'") },
	{ "lua", TUNING,
	  ON_TEXT("lua5.4 -e 's = {} for l in io.lines() do for w in l:gmatch(\"%a+\") do"
		  " s[w] = { l, #w } end end'") },
	{ "jq", TUNING, ON_TEXT("jq -R 'split(\" \") | group_by(length) | map({ (.[0]): length })'") },
	{ "stockfish", TUNING, "/usr/games/stockfish <$T/pipe >/dev/null",
	  "sh -c 'echo go infinite; exec sleep infinity' >$T/pipe" },
	{ "lighttpd", TUNING, AS_NOBODY "lighttpd -D -f lighttpd.conf", WRK,
	  .setup = "cp " SOURCES "lighttpd.conf $T && seq 1500 >$T/index.html" },
	{ "svd", TUNING, NUMPY("svd") },

	/* Programs of the same kinds, on which no constant has been chosen */
	{ "ppmd", HELD_OUT, ON_TEXT("$(command -v 7zz || command -v 7z) a -si -m0=ppmd $T/out.7z") },
	{ "lame", HELD_OUT, ON_TEXT("lame --quiet -r - -") },
	{ "aomenc", HELD_OUT,
	  ON_VIDEO("aomenc --quiet --rt --cpu-used=7 --passes=1 --threads=1 --ivf -o /dev/null -") },
	{ "tcl", HELD_OUT, ON_TEXT("tclsh $T/count.tcl"),
	  .setup = "echo 'while {[gets stdin l] >= 0} { foreach w [split $l] { incr s($w) } }' >$T/count.tcl" },
	{ "guile", HELD_OUT,
	  "guile-3.0 -c '(while #t (sort (map (lambda (i) (number->string (random 99999)))"
	  " (iota 20000)) string<?))'" },
	{ "luajit", HELD_OUT,
	  "luajit -e 'function tree(d) return d > 0 and { tree(d - 1), tree(d - 1) } or {} end"
	  " t = {} while true do t[math.random(200)] = tree(math.random(9)) end'" },
	{ "pypy", HELD_OUT, "pypy3 " SOURCES "records.py" },
	{ "gs", HELD_OUT,
	  "gs -q -sDEVICE=ppmraw -r100 -o /dev/null -c '{ 300 { /Times-Roman rand 30 mod 6 add selectfont"
	  " rand 500 mod rand 700 mod moveto rand 12 string cvs true charpath fill } repeat showpage } loop'" },
	{ "gnuchess", HELD_OUT, "/usr/games/gnuchess --uci <$T/pipe >/dev/null",
	  "sh -c 'printf \"%s\\n\" uci isready \"position startpos\" \"go infinite\";"
	  " exec sleep infinity' >$T/pipe" },
	{ "minisat", HELD_OUT, "minisat -verb=0 $T/hard.cnf",
	  .setup = "mawk 'BEGIN { for (i = 0; i < 3 * 2600; i++) printf \"%d %s\","
		   " (1 + int(600 * rand())) * (rand() < 0.5 ? 1 : -1), i % 3 == 2 ? \"0\\n\" : \"\" }'"
		   " >$T/hard.cnf" },
	{ "apache", HELD_OUT, AS_NOBODY "apache2 -X -d $T -f apache.conf",
	  "wrk -t 1 -c 1 -d 24h http://127.0.0.1:$PORT/page",
	  .setup = "cp " SOURCES "apache.conf $T && seq 1500 >$T/page" },
	{ "eigh", HELD_OUT, NUMPY("eigh") },
	{ NULL },
};
/* clang-format on */

const struct steady_program *steady_program__find(const char *name)
{
	const struct steady_program *program;

	for (program = steady_programs; program->name; program++) {
		if (strcmp(program->name, name) == 0)
			return program;
	}
	fprintf(stderr, "There is no program \"%s\". There are:", name);
	for (program = steady_programs; program->name; program++)
		fprintf(stderr, " %s", program->name);
	fputc('\n', stderr);
	exit(2);
}

static void choose_port(void)
{
	struct sockaddr_in address = { AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	socklen_t len = sizeof(address);
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	char port[sizeof("65535")];

	if (fd < 0 || bind(fd, (struct sockaddr *)&address, len) ||
	    getsockname(fd, (struct sockaddr *)&address, &len)) {
		perror("Cannot find a free port");
		exit(EXIT_FAILURE);
	}
	close(fd);
	snprintf(port, sizeof(port), "%u", ntohs(address.sin_port));
	setenv("PORT", port, 1);
}

static void check_job(const struct job *job, const char *what)
{
	siginfo_t ended = { 0 };
	struct job result;

	if (job->pid)
		waitid(P_PID, job->pid, &ended, WEXITED | WNOHANG | WNOWAIT);
	if (!ended.si_pid)
		return;
	result = finish(*job);
	fprintf(stderr, "%s has ended, with status %d.\n%s", what, result.status, result.err);
	exit(EXIT_FAILURE);
}

void steady_run__check(const struct steady_run *running)
{
	check_job(&running->program, "The program");
	check_job(&running->load, "The program's load");
}

static pid_t await_worker(const struct steady_program *program, const struct steady_run *running)
{
	for (int waited_s = 0; waited_s < WORKER_TIMEOUT_S; waited_s++) {
		long pid = strtol(run("%s", program->find_worker).out, NULL, 10);

		if (pid > 0)
			return (pid_t)pid;
		steady_run__check(running);
		sleep(1);
	}
	fprintf(stderr, "No worker of %s has appeared.\n", program->name);
	exit(EXIT_FAILURE);
}

struct steady_run steady_program__start(const struct steady_program *program)
{
	struct steady_run running = { 0 };

	choose_port();
	succeed(run("rm -rf \"${T:?}\"/* && chown nobody $T && mkfifo $T/pipe && %s",
		    program->setup ? program->setup : "true"));

	running.program = start("exec %s", program->command);
	sleep(START_UP_S);
	steady_run__check(&running);
	if (program->load)
		running.load = start("exec %s", program->load);
	if (program->awaited)
		await_output(&running.program, program->awaited);
	running.pid = program->find_worker ? await_worker(program, &running) : running.program.pid;
	sleep(WARM_UP_S);
	steady_run__check(&running);
	return running;
}

static void stop(struct job job, int signal)
{
	if (!job.pid)
		return;
	kill(job.pid, signal);
	finish(job);
}

void steady_run__stop(const struct steady_run *running)
{
	bool has_worker = running->pid != running->program.pid;

	stop(running->load, SIGKILL);
	stop(running->program, has_worker ? SIGINT : SIGKILL);
}
