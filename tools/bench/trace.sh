#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Records the first 50 million data accesses of a real program, for the benchmarks.
#
#   tools/bench/trace.sh sqlite|xz FILE
set -eu

output=$2
case $1 in
sqlite)
	set -- sqlite3 :memory: 'create table t(k, v); create index by_k on t(k);
		with recursive n(i) as (select 1 union all select i + 1 from n limit 40000)
		insert into t select i * 7919 % 1000003, i from n;
		select sum(a.v * b.v % 97) from t a join t b on a.v = b.k'
	;;
xz)
	set -- xz -T1 -c "$(command -v sqlite3)" "$(command -v bash)"
	;;
*)
	echo "trace.sh: say sqlite or xz" >&2
	exit 2
	;;
esac

mkdir -p "$(dirname "$output")"
scratch=$(mktemp -d)
mkfifo "$scratch/log"
valgrind --tool=lackey --trace-mem=yes --log-file="$scratch/log" "$@" >/dev/null &
# It would run on to the program's end, with nobody reading.
trap 'kill -KILL $! 2>/dev/null; rm -rf "$scratch"' EXIT

grep -m 50000000 '^ ' "$scratch/log" | build/misscurve convert --format lackey - --record "$output"
