#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Takes what the tests need out of Debian packages that are too large to install.
#
#   tools/fetch.sh harness DIR           the kselftest headers
#   tools/fetch.sh kernel VERSION FILE   the newest cloud kernel of a series, such as 6.12
set -eu

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Writes the files of the package that matches $1 as a tar stream.
unpack() {
	if ! apt-cache pkgnames | grep -qE "$1" && [ "$(id -u)" = 0 ]; then
		apt-get -qq update >&2
	fi
	package=$(apt-cache pkgnames | grep -E "$1" | sort -V | tail -n 1)
	if [ -z "$package" ]; then
		echo "fetch.sh: apt knows no package like $1" >&2
		exit 1
	fi
	(cd "$scratch" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package") >&2
	dpkg-deb --fsys-tarfile "$scratch"/*.deb
}

case $1 in
harness)
	unpack '^linux-source-6\.1$' | tar -xO --wildcards '*/linux-source-*.tar.xz' | xz -dT0 |
		tar -x -C "$scratch" --wildcards --strip-components=4 \
			'*/selftests/kselftest.h' '*/selftests/kselftest_harness.h'
	mkdir -p "$2"
	cp "$scratch/kselftest.h" "$scratch/kselftest_harness.h" "$2"
	;;
kernel)
	unpack "^linux-image-$2\.[0-9][-+0-9deb]*-cloud-amd64$" |
		tar -xO --wildcards './boot/vmlinuz-*' >"$scratch/vmlinuz"
	mkdir -p "$(dirname "$3")"
	cp "$scratch/vmlinuz" "$3"
	;;
*)
	echo "fetch.sh: say harness or kernel" >&2
	exit 2
	;;
esac
