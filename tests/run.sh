#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs kselftest programs from the top of the tree, and sums their results. The output of a
# program is shown if it fails.
set -u

passed=0 failed=0 skipped=0
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT

total() {
	sed -n "s/^# Totals:.* $1:\([0-9]*\).*/\1/p" "$logs/log" | grep . || echo 0
}

for program in "$@"; do
	start=$(date +%s)
	"$program" >"$logs/log" 2>&1 </dev/null
	status=$?
	failures=$(total fail)
	# A program that dies, or runs nothing, has failed even though it counted no failure.
	if [ "$failures" = 0 ] && { [ $status != 0 ] || ! grep -q '^# Totals:' "$logs/log"; }; then
		failures=1
	fi
	passed=$((passed + $(total pass)))
	failed=$((failed + failures))
	skipped=$((skipped + $(total skip)))

	if [ "$failures" = 0 ]; then
		echo "  PASS    $program ($(($(date +%s) - start)) s)"
		sed -n 's/^ok [0-9]* # SKIP/          skipped:/p' "$logs/log" | sort -u
	else
		cat "$logs/log"
		echo "  FAIL    $program"
	fi
done

echo "$passed passed, $failed failed, $skipped skipped"
[ $failed = 0 ]
