# SPDX-License-Identifier: GPL-2.0
rule_files:
  - rules.yml

scrape_configs:
  - job_name: misscurve
    scrape_interval: 30s
    static_configs:
      - targets:
          - 127.0.0.1:9743
