/* SPDX-License-Identifier: GPL-2.0 */
/* For tests of the daemon: a PID namespace in which they can start processes later on. */
#ifndef TESTS_SANDBOX_H
#define TESTS_SANDBOX_H

#include "daemons.h"
#include "live.h"
#include "user/base/units.h"

/* A prefix for a command, which gets PID 1. */
#define IN_SANDBOX ALONE " sh -c 'sh -s <>$T/orders >/dev/null & exec \"$@\"' sh"
#define in_sandbox(commands) run("cat >$T/orders <<'END'\n%s\nEND", commands)

#define BRISK "--overhead 20%% --window 1200ms"

/* Names that would break out of each kind of output, and workloads that have them. */
#define HOSTILE_WORKLOADS                   \
	"workload named '<script>\"\\' &\n" \
	"workload named \"$(printf 'a\\nb\\033[2J\\377')\" &"

#define SANDBOX_FIXTURE(name) \
	PLAIN_FIXTURE(name, SKIP_WITHOUT_NAMESPACES(); scratch_dir(); run("mkfifo $T/orders"))

#endif
