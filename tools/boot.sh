#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Boots a kernel under QEMU, runs a shell command in it, and exits with that command's status.
#
#   tools/boot.sh [-s CPUS] [-a PARAMETERS] KERNEL 'COMMAND' PROGRAM...
#
# Each PROGRAM is put on the guest's PATH. CPUS is the value of QEMU's -smp, such as 2,maxcpus=240.
# PARAMETERS are added to the kernel's command line.
set -eu

cpus=1
parameters=
while getopts s:a: option; do
	case $option in
	s) cpus=$OPTARG ;;
	a) parameters=$OPTARG ;;
	*) exit 2 ;;
	esac
done
shift $((OPTIND - 1))

kernel=$1
command=$2
shift 2

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/root
mkdir -p "$root/bin" "$root/proc" "$root/sys" "$root/dev" "$root/tmp"

for program in "$(command -v busybox)" "$@"; do
	cp "$program" "$root/bin"
	ldd "$program" 2>/dev/null | grep -o '/[^ ]*' | xargs -r cp -L --parents -t "$root"
done
printf '%s\n' "$command" >"$root/command"
cat >"$root/init" <<'END'
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
echo
echo "guest begins"
sh /command
echo "guest ends with $?"
poweroff -f
END
chmod +x "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc) >"$scratch/initramfs"

# On a busy host, the guest would find its timer too slow at boot, and panic: hence no_timer_check.
timeout 200 qemu-system-x86_64 -accel tcg -cpu max -m 512 -nodefaults -nic none -display none \
	-smp "$cpus" -no-reboot -serial stdio -kernel "$kernel" -initrd "$scratch/initramfs" \
	-append "console=ttyS0 loglevel=1 panic=-1 no_timer_check $parameters" </dev/null |
	tr -d '\r' >"$scratch/console"

# Powering off carries no status, so the guest prints it.
status=$(sed -n 's/^guest ends with //p' "$scratch/console")
if [ -z "$status" ]; then
	cat "$scratch/console" >&2
	exit 1
fi
sed -n '/^guest begins/,/^guest ends/p' "$scratch/console" | sed '1d;$d'
exit "$status"
