#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Makes a Debian package of what make install installs. It does not start the daemon.
#
#   tools/package/deb.sh VERSION FILE
set -eu
umask 022

version=$1
file=$2
# The format demands an address. The default is in a domain that is reserved for examples.
maintainer="${DEBFULLNAME:-The misscurve developers} <${DEBEMAIL:-misscurve@example.org}>"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/debian/misscurve
doc=$root/usr/share/doc/misscurve

make -s install DESTDIR="$root" PREFIX=/usr LIBDIR=/usr/lib/x86_64-linux-gnu \
	UNITDIR=/lib/systemd/system >/dev/null
# It would bring in all of Open MPI.
rm -f "$root/usr/bin/misscurve-mpi"
# Debian keeps one copy of the GPL, to which the copyright file points.
rm "$doc/LICENSE"
strip --remove-section=.comment "$root/usr/bin/misscurve"
strip --strip-debug --remove-section=.comment -D "$root"/usr/lib/*/libmisscurve.a

cat >"$doc/changelog" <<END
misscurve ($version) unstable; urgency=medium

  * Version $version.

 -- $maintainer  $(date -R -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")
END
gzip -9n "$doc/changelog" "$root/usr/share/man/man1/misscurve.1"
cat >"$doc/copyright" <<END
Copyright 2026 The misscurve developers

misscurve is under the GNU General Public License, version 2, which is in
/usr/share/common-licenses/GPL-2. The program has Debian's builds of Chart.js
and of libiberty's demangler within it. Their terms follow.

$(cat /usr/share/doc/libjs-chart.js/copyright /usr/share/doc/libiberty-dev/copyright 2>/dev/null)
END

mkdir "$root/DEBIAN"
touch "$scratch/debian/control"
depends=$(cd "$scratch" && dpkg-shlibdeps -O "$root/usr/bin/misscurve")
cat >"$root/DEBIAN/control" <<END
Package: misscurve
Version: $version
Architecture: amd64
Maintainer: $maintainer
Installed-Size: $(du -sk "$root" | cut -f 1)
Depends: ${depends#*=}
Built-Using: $(dpkg-query -W -f '${source:Package} (= ${source:Version}), ' libjs-chart.js libiberty-dev | sed 's/, $//')
Section: devel
Priority: optional
Description: profiler of cache misses, for caches of any size
 misscurve attaches to a running process and shows its miss ratio curve: how
 often it would miss in a cache of any size. It names the code and data that
 cause the misses, and needs no hardware counters. It also simulates traces,
 and can profile a whole host continuously.
 .
 The package has the simulators as a static library too.
END
(cd "$root" && find lib usr -type f -exec md5sum {} + >DEBIAN/md5sums)
dpkg-deb --root-owner-group -Zxz -z1 --build "$root" "$file" >/dev/null
