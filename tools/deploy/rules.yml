# SPDX-License-Identifier: GPL-2.0
# The curve of a service across a fleet. Ratios cannot be averaged, so it divides the counters' sums.
groups:
  - name: misscurve
    rules:
      - record: service:misscurve_references:rate5m
        expr: sum by (cgroup, comm) (rate(misscurve_references_total[5m]))
      - record: service:misscurve_misses:rate5m
        expr: sum by (cgroup, comm, policy, size, ways, line) (rate(misscurve_misses_total[5m]))
      - record: service:misscurve_miss_ratio:rate5m
        expr: >
          service:misscurve_misses:rate5m
          / on (cgroup, comm) group_left () (service:misscurve_references:rate5m > 0)
      # Containers have a cgroup each, so this one goes by the name alone.
      - record: comm:misscurve_miss_ratio:rate5m
        expr: >
          sum without (cgroup) (service:misscurve_misses:rate5m)
          / on (comm) group_left () (sum by (comm) (service:misscurve_references:rate5m) > 0)
      - alert: MisscurveLosesData
        expr: increase(misscurve_runs_lost_total[15m]) + increase(misscurve_windows_lost_total[15m]) > 0
        for: 30m
        annotations:
          summary: "misscurve on {{ $labels.instance }} cannot keep up, or cannot write its history"
