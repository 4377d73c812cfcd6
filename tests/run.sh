#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs kselftest programs from the top of the tree, and sums their results. The output of a
# program is shown if it fails.
#
#   tests/run.sh PROGRAM... [-- PROGRAM...]     those after -- run side by side
set -u

total() {
	sed -n "s/^# Totals:.* $1:\([0-9]*\).*/\1/p" "$log" | grep . || echo 0
}

# Appends its passes, failures and skips to the file $2.
run_one() {
	log=$(mktemp) start=$(date +%s)
	"$1" >"$log" 2>&1 </dev/null
	status=$?
	failures=$(total fail)
	# A program that dies, or runs nothing, has failed even though it counted no failure.
	if [ "$failures" = 0 ] && { [ $status != 0 ] || ! grep -q '^# Totals:' "$log"; }; then
		failures=1
	fi
	echo "$(total pass) $failures $(total skip)" >>"$2"

	if [ "$failures" = 0 ]; then
		echo "  PASS    $1 ($(($(date +%s) - start)) s)"
		sed -n 's/^ok [0-9]* # SKIP/          skipped:/p' "$log" | sort -u
	else
		cat "$log"
		echo "  FAIL    $1"
	fi
	rm -f "$log"
}

if [ "$1" = --one ]; then
	run_one "$2" "$3"
	exit 0
fi

counts=$(mktemp)
trap 'rm -f "$counts"' EXIT
program_cnt=$(printf '%s\n' "$@" | grep -cvx -- --)

while [ $# -gt 0 ] && [ "$1" != -- ]; do
	run_one "$1" "$counts"
	shift
done
printf '%s\n' "$@" | grep -vx -- '--\|' | xargs -P "$(nproc)" -I {} "$0" --one {} "$counts"

# A program that left no counts has failed too.
awk -v wanted="$program_cnt" '{ passed += $1; failed += $2; skipped += $3 }
	END { failed += wanted - NR; printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped
	      exit failed > 0 }' "$counts"
