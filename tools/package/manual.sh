#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Writes the manual page from the program's own help, so that the two cannot come apart.
#
#   tools/package/manual.sh PROGRAM
set -eu

program=$1
export LC_ALL=C ARGP_HELP_FMT=rmargin=1000

cat <<END
.TH MISSCURVE 1 $(date -u -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}" +%F) "$("$program" --version)"
.nr HY 0
.nh
.SH NAME
misscurve \- show the miss ratio curve of a process
.SH SYNOPSIS
.B misscurve
.I COMMAND
.RI [ OPTION ...]
.SH DESCRIPTION
misscurve collects the memory references of a running process, by samples or exactly, or reads them
from a trace. It simulates many caches in one pass, which gives the miss ratio curve: how often the
process would miss in a cache of any size. It also says which code and data cause the misses.
It needs no hardware counters. The commands that watch processes need root, or capabilities that
.B misscurve doctor
names.
.SH COMMANDS
END

for command in $("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
	echo ".SS $command"
	# By their indentation, lines of help are: usage, an option, the rest of its text, an example,
	# the title of a group of options, or a paragraph.
	"$program" "$command" --help | sed 's/\\/\\e/g; s/-/\\-/g' | awk '
		/\\-\\-(help|usage|version) |^Mandatory or optional|^for any corr|^$/ { next }
		sub(/^(Usage:|  or:) +/, "") { print ".B " $0 "\n.br"; next }
		match($0, /^ +(\\-., )?\\-\\-[^ ]+/) {
			option = substr($0, 1, RLENGTH); text = substr($0, RLENGTH + 1)
			sub(/^ +/, "", option); sub(/^ +/, "", text)
			print ".TP\n.B " option (text ? "\n\\&" text : ""); next
		}
		sub(/^    +/, "") { print "\\&" $0; next }
		sub(/^  /, "") { print ".RS\n.na\n\\f(CR" $0 "\\fR\n.ad\n.RE"; next }
		sub(/^ /, "") { print ".PP\n.I " $0; next }
		{ print ".PP\n\\&" $0 "\n.PP" }'
done

cat <<'END'
.SH EXIT STATUS
0 for success, 1 for failure, 2 for wrong usage, 3 if a threshold was crossed, and 4 if
.B diff \-\-fail\-unsure
could not judge a cache.
.B run
exits with its command's status.
.SH SEE ALSO
The whole manual is in share/doc/misscurve, under the prefix of the installation.
END
