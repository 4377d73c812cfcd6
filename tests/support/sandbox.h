/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A PID namespace for tests of the daemon, so that it sees only their own processes. Beside the
 * daemon, a shell in the namespace reads commands from the FIFO $T/orders. Through that shell, a
 * test can start processes later on.
 */
#ifndef TESTS_SANDBOX_H
#define TESTS_SANDBOX_H

#include "daemons.h"
#include "live.h"
#include "user/base/units.h"

/* IN_SANDBOX goes before the command that becomes PID 1. in_sandbox() runs others beside it. */
#define IN_SANDBOX ALONE " sh -c 'sh -s <>$T/orders >/dev/null & exec \"$@\"' sh"
#define in_sandbox(commands) run("cat >$T/orders <<'END'\n%s\nEND", commands)

/* Options with which the daemon has figures within seconds. */
#define BRISK "--overhead 20%% --window 1200ms"

/* Names that would break out of each kind of output, and workloads that have them. */
#define HOSTILE_WORKLOADS                   \
	"workload named '<script>\"\\' &\n" \
	"workload named \"$(printf 'a\\nb\\033[2J\\377')\" &"

#define SANDBOX_FIXTURE(name) \
	PLAIN_FIXTURE(name, SKIP_WITHOUT_NAMESPACES(); scratch_dir(); run("mkfifo $T/orders"))

#endif
