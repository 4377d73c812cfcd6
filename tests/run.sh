#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs kselftest programs from the top of the tree, and sums their results. The output of a
# program is shown if it fails.
#
#   tests/run.sh PROGRAM... [-- PROGRAM...]     those after -- run side by side
set -u

# Prints the passes, failures and skips in the log $1 of a program that ended with the status $2.
# It goes by each test's own line. Up to Linux 6.1, the harness begins a skip's line with the
# reason, and later ones begin it with the test's name. Either forgets the checks that have failed
# in a test once that test skips, or if they failed in a child process, but it has printed them.
count() {
	awk -v status="$2" '
		/^1\.\.[0-9]+$/ { planned = substr($0, 4) + 0 }
		/^# [^ ]+:[0-9]+:[^ ]+:Expected / { has_failed_check = 1 }
		/^(not )?ok [0-9]+/ {
			if (/^not/ || has_failed_check) failed++
			else if (/ # SKIP/) skipped++
			else passed++
			has_failed_check = 0
		}
		END {
			# A program that dies, or runs nothing, has failed though no test of it has.
			is_whole = planned && passed + failed + skipped == planned
			if (!failed && (status || !is_whole)) failed = 1
			print passed + 0, failed + 0, skipped + 0
		}' "$1"
}

# Runs the program $1, and appends its counts to the file $2.
run_one() {
	log=$(mktemp) || exit
	start=$(date +%s)
	"$1" >"$log" 2>&1 </dev/null
	counted=$(count "$log" $?) || exit
	echo "$counted" >>"$2"

	case $counted in
	*' 0 '*)
		echo "  PASS    $1 ($(($(date +%s) - start)) s)"
		sed -n 's/^ok [0-9].* # SKIP/          skipped:/p' "$log" | sort -u
		;;
	*)
		cat "$log"
		echo "  FAIL    $1"
		;;
	esac
	rm -f "$log"
}

if [ "${1:-}" = --one ]; then
	run_one "$2" "$3"
	exit 0
fi

counts=$(mktemp) || exit
trap 'rm -f "$counts"' EXIT
program_cnt=$(printf '%s\n' "$@" | grep -cvx -- '--\|')

while [ $# -gt 0 ] && [ "$1" != -- ]; do
	run_one "$1" "$counts"
	shift
done
printf '%s\n' "$@" | grep -vx -- '--\|' | xargs -P "$(nproc)" -I {} "$0" --one {} "$counts"

# A program that left no counts has failed too, and so has a run of no programs.
awk -v wanted="$program_cnt" '{ passed += $1; failed += $2; skipped += $3 }
	END { failed += wanted ? wanted - NR : 1
	      printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped
	      exit failed > 0 }' "$counts"
