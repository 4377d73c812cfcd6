#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Finds the Debian packages that some jobs lack, and names or installs them.
#
#   tools/packages.sh check|install JOB...      the jobs are in the first column below
set -euo pipefail

PATH=$PATH:/usr/sbin:/sbin
OLDEST_CLANG=14

# Jobs, package, and how to tell that it is there. Most of these hold on other distributions too.
needs() {
	cat <<-END
		build,library          gcc                        program ${CC:-cc}
		build,library          libc6-dev                  header pthread.h
		build                  clang                      program ${CLANG:-clang}
		build                  bpftool                    program ${BPFTOOL:-bpftool}
		build                  libbpf-dev                 header bpf/libbpf.h
		build                  libelf-dev                 header gelf.h
		build                  libdw-dev                  header elfutils/libdwfl.h
		build                  libiberty-dev              header libiberty/demangle.h
		build                  libjansson-dev             header jansson.h
		build                  libarchive-dev             header archive.h
		build                  zlib1g-dev                 header zlib.h
		build                  libbz2-dev                 header bzlib.h
		build                  liblzma-dev                header lzma.h
		build                  libzstd-dev                header zstd.h
		build                  liblz4-dev                 header lz4frame.h
		build                  libzydis-dev               header Zydis/Zydis.h
		build                  libmicrohttpd-dev          header microhttpd.h
		build                  libsqlite3-dev             header sqlite3.h
		build                  libcurl4-gnutls-dev        header curl/curl.h
		build                  libncurses-dev             header curses.h
		build                  libjs-chart.js             file ${CHART_JS:-/usr/share/javascript/chart.js/chart.min.js}
		test,bench,accuracy    xz-utils                   program xz
		test,accuracy          zstd                       program zstd
		test,accuracy          bzip2                      program bzip2
		test,accuracy          lz4                        program lz4
		test,bench,accuracy    python3                    program /usr/bin/python3
		test,bench             curl                       program curl
		mpi                    libopenmpi-dev             program mpicc
		mpi                    openmpi-bin                program mpirun
		deb                    dpkg-dev                   program dpkg-shlibdeps
		bundle                 ncurses-bin                program infocmp
		fuzz                   libclang-rt-dev            package libclang-rt-dev
		languages              g++                        program ${CXX:-g++}
		languages              golang-go                  program go
		languages              default-jdk-headless       program javac
		languages              nodejs                     program node
		system,soak            strace                     program strace
		system                 lintian                    program lintian
		system                 man-db                     program man
		system                 pkgconf                    program pkg-config
		system                 tmux                       program tmux
		system                 prometheus                 program promtool
		system                 chromium                   program chromium
		system                 chromium-driver            program chromedriver
		system                 qemu-system-x86            program qemu-system-x86_64
		system                 busybox-static             package busybox-static
		system                 libcap2-bin                program setcap
		system                 cpio                       program cpio
		system                 qemu-user                  program qemu-aarch64
		system                 gcc-aarch64-linux-gnu      program aarch64-linux-gnu-gcc
		system                 libc6-dev-arm64-cross      file /usr/aarch64-linux-gnu/lib/libc.a
		test,bench,accuracy    sqlite3                    program sqlite3
		system,bench,accuracy  redis-server               program redis-server
		system,bench,accuracy  redis-tools                program redis-benchmark
		system,bench           valgrind                   program valgrind
		accuracy               mawk                       program mawk
		accuracy               perl-base                  program perl
		accuracy               x264                       program x264
		accuracy               x265                       program x265
		accuracy               gnugo                      program /usr/games/gnugo
		accuracy               brotli                     program brotli
		accuracy               vpx-tools                  program vpxenc
		accuracy               ruby                       program ruby
		accuracy               php-cli                    program php
		accuracy               lua5.4                     program lua5.4
		accuracy               jq                         program jq
		accuracy               stockfish                  program /usr/games/stockfish
		accuracy               lighttpd                   program lighttpd
		accuracy               7zip                       package 7zip
		accuracy               lame                       program lame
		accuracy               aom-tools                  program aomenc
		accuracy               tcl                        program tclsh
		accuracy               guile-3.0                  program guile-3.0
		accuracy               luajit                     program luajit
		accuracy               pypy3                      program pypy3
		accuracy               ghostscript                program gs
		accuracy               gnuchess                   program /usr/games/gnuchess
		accuracy               minisat                    program minisat
		accuracy               apache2-bin                program apache2
		accuracy               postgresql                 package postgresql
		accuracy               memcached                  program memcached
		accuracy               libmemcached-tools         program memcaslap
		accuracy               nginx                      program nginx
		accuracy               haproxy                    program haproxy
		accuracy               wrk                        program wrk
		accuracy               python3-numpy              package python3-numpy
		accuracy               libopenblas0-pthread       package libopenblas0-pthread
		lint                   clang-format               program clang-format
		lint                   clang-tidy                 program clang-tidy
		lint                   shellcheck                 program shellcheck
		lint                   eslint                     program eslint
		lint                   flake8                     package flake8
		kbuild                 linux-headers-cloud-amd64  package linux-headers-cloud-amd64
	END
}

# The system tests build the probe with the oldest and the newest clang that apt offers.
clang_needs() {
	command -v apt-cache >/dev/null || return 0
	apt-cache pkgnames clang- | sort -V | awk -F - -v oldest=$OLDEST_CLANG '
		/^clang-[0-9]+$/ && $2 >= oldest { if (!first) first = $0; last = $0 }
		END { if (first) print "system", first, "program", first
		      if (last != first) print "system", last, "program", last }'
}

# shellcheck disable=SC2086 # CC and CPPFLAGS are lists of words
is_present() {
	case $1 in
	program) command -v "$2" ;;
	header) ${CC:-cc} ${CPPFLAGS:-} -E - <<<"#include <$2>" ;;
	file) test -f "$2" ;;
	package) [ "$(dpkg-query -W -f '${db:Status-Status}' "$2")" = installed ] ;;
	esac >/dev/null 2>&1
}

missing_for() {
	{
		needs
		[[ " $* " != *" system "* ]] || clang_needs
	} | while read -r users package kind name _; do
		for job in "$@"; do
			[[ ,$users, == *,$job,* ]] || continue
			is_present "$kind" "$name" || printf ' %s' "$package"
			break
		done
	done
}

# The tests start servers of their own. No package must start another.
install_without_services() {
	policy=/usr/sbin/policy-rc.d
	if [ ! -e $policy ]; then
		trap 'rm -f $policy' EXIT
		trap 'exit 130' INT TERM HUP
		printf '#!/bin/sh\nexit 101\n' >$policy
		chmod +x $policy
	fi
	DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 install \
		--no-install-recommends "$@" >/dev/null
	for package in "$@"; do
		case $package in
		haproxy | lighttpd | memcached | nginx | postgresql | prometheus | redis-server) systemctl disable "$package" >/dev/null 2>&1 || true ;;
		esac
	done
}

action=$1
shift
known_jobs=,$(needs | awk '{ printf "%s,", $1 }')
for job in "$@"; do
	if [[ $known_jobs != *,$job,* ]]; then
		echo "packages.sh: there is no job $job" >&2
		exit 2
	fi
done

# No package of the table would provide a compiler that the user has chosen.
read -r compiler _ <<<"${CC:-cc}"
if [ "$compiler" != cc ] && ! command -v "$compiler" >/dev/null; then
	echo "CC names $compiler, which is not installed." >&2
	exit 1
fi

missing=$(missing_for "$@")
if [ -n "$missing" ] && [ "$action" = install ] && [ "$(id -u)" = 0 ] &&
	command -v apt-get >/dev/null; then
	apt-get -qq update
	missing=$(missing_for "$@")
	echo "  INSTALL$missing"
	# shellcheck disable=SC2086 # a list of words
	install_without_services $missing
	missing=$(missing_for "$@")
fi
[ -n "$missing" ] || exit 0
echo "Missing packages. On Debian: sudo apt-get install$missing" >&2
exit 1
