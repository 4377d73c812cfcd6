#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Shows the live curve of a workload with two working sets, and ends by itself.
set -eu

build/tests/workloads/workload tiers >/dev/null &
workload=$!
trap 'kill $workload 2>/dev/null' EXIT

echo "Of every four reads, this workload makes three in 16 KiB and one in 768 KiB."
build/misscurve attach $workload --duration 12s
