#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs each line of the sh blocks in README.md and docs/, and each example in a --help, beside
# stand-ins for the files and processes that they name. It needs namespaces of its own for PIDs,
# mounts and the network. A line that must fail says "# exits with N".
#
#   tests/examples.sh SCRATCH_DIR
set -u

top=$PWD
cd "$1" || exit
mkdir bin history
busybox ip link set lo up
mount -t tmpfs none /var/lib

# What would run for long is interrupted, as by Ctrl-C. make only says what it would do.
cat >bin/misscurve <<END
#!/bin/sh
program=$top/build/misscurve
case \$1 in
attach | daemon) exec timeout --preserve-status -s INT 0.8 \$program "\$@" ;;
top)
	\$program daemon --all & daemon=\$!
	(sleep 0.6; echo q) | TERM=xterm script -qec "sleep 0.3; \$program \$*" /dev/null
	status=\$?; kill \$daemon; wait; exit \$status ;;
*) exec \$program "\$@" ;;
esac
END
printf '#!/bin/sh\nexec "$@"\n' >bin/sudo
printf '#!/bin/sh\nexec %s -snC %s -f Makefile MAKE=true SHELL=true "$@"\n' "$(command -v make)" "$top" >bin/make
printf '#!/bin/sh\nexec %s --allow-run-as-root --oversubscribe --mca btl self,vader --mca pml ob1 "$@"\n' \
	"$(command -v mpirun)" >bin/mpirun
chmod +x bin/*
PATH=$PWD/bin:$PATH
unset MAKEFLAGS MAKELEVEL
ln -s bin build
ln -s "$top/build/misscurve-mpi" bin
ln -s "$top/tests" .
ln -s "$top/build/tests/workloads/sharer" server
cp "$top/build/tests/workloads/workload" redis-server
./redis-server tiers >/dev/null &
pid=$!

awk 'BEGIN { for (i = 0; i < 30000; i++) printf "%d %x\n", i % 3, i * i % 4099 }' >cc1.din
awk '{ print NR % 4, NR % 5 ? "r" : "w", $2 }' cc1.din >canneal.ncsu
awk '{ print " L " $2 ",4" }' cc1.din >valgrind.log
for core in 0 1; do printf '0 0x40\n2 0x5\n1 0x40\n' >core$core.data; done
for name in cc1 big trace; do xz <cc1.din >$name.din.xz; done
for name in big before after; do misscurve run --record $name.mcr -o /dev/null -- true; done
misscurve sim big.mcr --json | tee result.json before.json >after.json
misscurve attach $pid --record redis.mcr >/dev/null
timeout 3 "$top/build/misscurve" daemon --all --store history --window 1200ms --overhead 20% 2>/dev/null

examples() {
	awk '/^```/ { is_shell = /^```sh$/; next } is_shell' "$top/README.md" "$top"/docs/*.md
	for command in '' $(misscurve --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
		# shellcheck disable=SC2086 # no word for the program's own help
		"$top/build/misscurve" $command --help | grep -E '^  (sudo )?misscurve ' ||
			echo "false # $command --help has no example"
	done
}

status=0
examples | sed "s/\bPID\b\|\b4242\b/$pid/; s/\bCMD\b/true/; s/\bTRACE\b/cc1.din/" >lines
while IFS= read -r line; do
	rm -f big.tar.xz
	head -c 2000 cc1.din >big.tar
	wanted=$(echo "$line" | sed -n 's/.*# exits with \([0-9]*\).*/\1/p')
	bash -o pipefail -c "$line" >log 2>&1 </dev/null
	if [ $? = "${wanted:-0}" ]; then
		echo "ok: $line"
	else
		printf 'failed: %s\n%s\n' "$line" "$(tail -n 5 log)" >&2
		status=1
	fi
done <lines
exit $status
