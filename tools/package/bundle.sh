#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Makes the bundle: the program, with every library and data file that it needs from this machine.
#
#   tools/package/bundle.sh NAME.tar.gz LAUNCHER PROGRAM MANUAL_PAGE
set -euo pipefail
umask 022

archive=$1 launcher=$2 program=$3 manual_page=$4
name=$(basename "$archive" .tar.gz)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
top=$scratch/$name
doc=$top/share/doc/misscurve
# These two packages are linked into the program.
packages=(libjs-chart.js libiberty-dev)

# Copies this machine's file $1 to $2 in the bundle, and notes its package.
borrow() {
	local path

	install -D -m 644 "$1" "$top/$2"
	path=$(realpath "$1")
	# dpkg knows a file by one of the two names that it has where /lib is a link into /usr.
	printf '%s\n' "$path" "${path#/usr}" >>"$scratch/borrowed"
}

install -D -s "$launcher" "$top/bin/misscurve"
install -D -s -m 644 "$program" "$top/libexec/misscurve"
install -D -m 644 "$manual_page" "$top/share/man/man1/misscurve.1"
install -D -m 644 tools/package/completion.bash "$top/share/bash-completion/completions/misscurve"
install -D -m 644 -t "$doc" README.md CONTRIBUTING.md LICENSE
install -D -m 644 -t "$doc/docs" docs/*
install -D -m 644 -t "$doc/tools/deploy" tools/deploy/*

libraries=$(ldd "$program")
if grep 'not found' <<<"$libraries" >&2; then
	exit 1
fi
libraries=$(grep -o '/[^ ]*' <<<"$libraries")
for library in $libraries; do
	borrow "$library" "lib/${library##*/}"
done

# Traces may be in UTF-16 or UTF-32, and the plot needs a locale with UTF-8.
libc=$(realpath "$(grep '/libc\.so' <<<"$libraries")")
for encoding in UTF-16 UTF-32; do
	borrow "${libc%/*}/gconv/$encoding.so" "lib/gconv/$encoding.so"
	printf 'module %s// INTERNAL %s 1\n' "${encoding}LE" $encoding "${encoding}BE" $encoding \
		>>"$top/lib/gconv/gconv-modules"
done
borrow /usr/lib/locale/C.utf8/LC_CTYPE lib/locale/C.utf8/LC_CTYPE

for terminal in ansi linux vt100 vt220 rxvt rxvt-unicode{,-256color} {screen,tmux,xterm}{,-256color} \
	screen.xterm-256color; do
	description=$(infocmp "$terminal" | sed -n '1s|^[^/]*||p')
	borrow "$description" "share/terminfo/${terminal:0:1}/$terminal"
done

# The licences of what was borrowed, and the versions by which to find its sources.
if command -v dpkg-query >/dev/null; then
	mapfile -t -O ${#packages[@]} packages < <(xargs dpkg-query -S <"$scratch/borrowed" 2>/dev/null |
		sed -n 's/^\([^ :]*\):.*/\1/p' | sort -u)
	mkdir "$doc/licences"
	cp -rL /usr/share/common-licenses "$doc/licences"
	for package in "${packages[@]}"; do
		# shellcheck disable=SC2016 # for dpkg-query
		dpkg-query -W -f '${Package}: ${source:Package} ${source:Version}\n' "$package"
		cp "/usr/share/doc/$package/copyright" "$doc/licences/$package"
	done >"$doc/licences/sources.txt"
else
	echo "bundle.sh: without dpkg, add the libraries' licences yourself before you pass this on" >&2
fi

"$top/bin/misscurve" --version >/dev/null
tar -C "$scratch" --owner=0 --group=0 --sort=name -c "$name" | gzip -n3 >"$archive"
