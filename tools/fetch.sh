#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Takes what the tests need out of Debian packages that are too large to install.
#
#   tools/fetch.sh harness DIR   the kselftest headers, from the distribution's own kernel
#   tools/fetch.sh kernels DIR   the newest cloud kernel of each series, as DIR/6.12 and the like
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
	echo "fetch.sh: $*" >&2
	exit 1
}

# Only root can ask for news. Others go by the lists that apt has.
update_lists() {
	[ "$(id -u)" != 0 ] || apt-get -qq update
}

# Writes the files of the package $1 as a tar stream.
unpack() {
	rm -f "$scratch"/*.deb
	(cd "$scratch" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$1") >&2
	dpkg-deb --fsys-tarfile "$scratch"/*.deb
}

source_package() {
	apt-cache depends linux-source 2>/dev/null | grep -o 'linux-source-[0-9.]*' || true
}

fetch_harness() {
	[ -n "$(source_package)" ] || update_lists
	package=$(source_package)
	[ -n "$package" ] || fail "apt knows no linux-source; run apt-get update, or set KSELFTEST_DIR"
	unpack "$package" | tar -xO --wildcards '*/linux-source-*.tar.xz' | xz -dT0 |
		tar -x -C "$scratch" --wildcards --strip-components=4 \
			'*/selftests/kselftest.h' '*/selftests/kselftest_harness.h'
	mkdir -p "$1"
	cp "$scratch/kselftest.h" "$scratch/kselftest_harness.h" "$1"
}

# Prints each series, such as 6.12, with its newest package.
newest_kernels() {
	apt-cache pkgnames linux-image- |
		sed -nE 's/^linux-image-([0-9]+\.[0-9]+)\.[0-9][-+0-9deb]*-cloud-amd64$/\1 &/p' | sort -V |
		awk '{ newest[$1] = $2 } END { for (series in newest) print series, newest[series] }' | sort -V
}

# DIR.cache keeps each kernel under its package's name and version, so none is fetched twice.
fetch_kernels() {
	update_lists
	kernels=$(newest_kernels)
	[ -n "$kernels" ] || fail "apt knows no cloud kernel; run apt-get update"
	mkdir -p "$scratch/kernels" "$scratch/cache"
	while read -r series package; do
		version=$(apt-cache show --no-all-versions "$package" | sed -n 's/^Version: //p')
		name=${package}_$version
		echo "          $series is $package $version"
		if [ -f "$1.cache/$name" ]; then
			cp "$1.cache/$name" "$scratch/cache"
		else
			unpack "$package" | tar -xO --wildcards './boot/vmlinuz-*' >"$scratch/cache/$name"
		fi
		cp "$scratch/cache/$name" "$scratch/kernels/$series"
	done <<<"$kernels"
	mkdir -p "$(dirname "$1")"
	rm -rf "$1" "$1.cache"
	mv "$scratch/cache" "$1.cache"
	mv "$scratch/kernels" "$1"
}

case $1 in
harness) fetch_harness "$2" ;;
kernels) fetch_kernels "$2" ;;
*) fail "say harness or kernels" ;;
esac
