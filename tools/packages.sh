#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Finds the Debian packages that a job lacks, and names or installs them.
#
#   tools/packages.sh check|install build|mpi|deb|test|fuzz|bench|lint|kbuild...
set -eu

PATH=$PATH:/usr/sbin:/sbin

# Job, package, and how to tell that it is there. The probes hold on other distributions too.
needs() {
	cat <<-END
		build  gcc                        program ${CC:-cc}
		build  libc6-dev                  header argp.h
		build  clang                      program ${CLANG:-clang}
		build  bpftool                    program ${BPFTOOL:-bpftool}
		build  libbpf-dev                 header bpf/libbpf.h
		build  libelf-dev                 header gelf.h
		build  libdw-dev                  header elfutils/libdwfl.h
		build  libiberty-dev              header libiberty/demangle.h
		build  libjansson-dev             header jansson.h
		build  libarchive-dev             header archive.h
		build  libzstd-dev                header zstd.h
		build  libzydis-dev               header Zydis/Zydis.h
		build  libmicrohttpd-dev          header microhttpd.h
		build  libsqlite3-dev             header sqlite3.h
		build  libcurl4-gnutls-dev        header curl/curl.h
		build  libncurses-dev             header curses.h
		build  libjs-chart.js             file ${CHART_JS:-/usr/share/javascript/chart.js/chart.min.js}
		mpi    libopenmpi-dev             program mpicc
		mpi    openmpi-bin                program mpirun
		test   libopenmpi-dev             program mpicc
		test   openmpi-bin                program mpirun
		deb    dpkg-dev                   program dpkg-shlibdeps
		fuzz   libclang-rt-14-dev         package libclang-rt-14-dev
		test   dpkg-dev                   program dpkg-shlibdeps
		test   lintian                    program lintian
		test   man-db                     program man
		test   pkgconf                    program pkg-config
		test   curl                       program curl
		test   tmux                       program tmux
		test   prometheus                 program promtool
		test   chromium                   program chromium
		test   chromium-driver            program chromedriver
		test   xz-utils                   program xz
		test   zstd                       program zstd
		test   bzip2                      program bzip2
		test   python3                    program /usr/bin/python3
		test   sqlite3                    program sqlite3
		test   redis-server               program redis-server
		test   redis-tools                program redis-benchmark
		test   valgrind                   program valgrind
		test   strace                     program strace
		test   g++                        program ${CXX:-g++}
		test   golang-go                  program go
		test   default-jdk-headless       program javac
		test   nodejs                     program node
		test   qemu-system-x86            program qemu-system-x86_64
		test   busybox-static             package busybox-static
		test   cpio                       program cpio
		bench  valgrind                   program valgrind
		bench  sqlite3                    program sqlite3
		bench  python3                    program /usr/bin/python3
		bench  xz-utils                   program xz
		bench  redis-server               program redis-server
		bench  redis-tools                program redis-benchmark
		bench  curl                       program curl
		bench  mawk                       program mawk
		bench  perl-base                  program perl
		lint   clang-format               program clang-format
		lint   clang-tidy                 program clang-tidy
		lint   shellcheck                 program shellcheck
		lint   eslint                     program eslint
		lint   flake8                     package flake8
		kbuild linux-headers-cloud-amd64  package linux-headers-cloud-amd64
	END
}

is_present() {
	case $1 in
	program) command -v "$2" ;;
	header) echo "#include <$2>" | ${CC:-cc} -E - ;;
	file) test -f "$2" ;;
	package) dpkg-query -W -f '${Status}' "$2" | grep 'ok installed' ;;
	esac >/dev/null 2>&1
}

missing_for() {
	needs | while read -r job package kind name _; do
		case " $* " in
		*" $job "*) is_present "$kind" "$name" || printf ' %s' "$package" ;;
		esac
	done
}

# The tests start a redis-server and a Prometheus of their own. No package must start another.
install_without_services() {
	policy=/usr/sbin/policy-rc.d
	if [ ! -e $policy ]; then
		trap 'rm -f $policy' EXIT
		trap 'exit 130' INT TERM HUP
		printf '#!/bin/sh\nexit 101\n' >$policy
		chmod +x $policy
	fi
	apt-get -qq update
	DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$@" >/dev/null
	for package in "$@"; do
		case $package in
		redis-server | prometheus) systemctl disable "$package" >/dev/null 2>&1 || true ;;
		esac
	done
}

action=$1
shift
missing=$(missing_for "$@")
[ -n "$missing" ] || exit 0

if [ "$action" = install ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
	echo "  INSTALL$missing"
	# shellcheck disable=SC2086 # a list of words
	install_without_services $missing
	exit
fi
echo "Missing packages. On Debian: sudo apt-get install$missing" >&2
exit 1
