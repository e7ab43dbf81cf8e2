# SPDX-License-Identifier: GPL-2.0
#
# For 'promtool test rules': each alert fires on the host "bad", and none on the host "good".
rule_files: [../../../tools/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="j",instance="good"}', values: 1x30}
      - {series: 'up{job="j",instance="gone"}', values: 1 0x29}
      - {series: 'up{job="other",instance="good"}', values: 0x30}
      - {series: 'tcp_autosize_config_ok{job="j",instance="gone"}', values: 1 stale}
      - {series: 'tcp_autosize_config_ok{job="j",instance="good"}', values: 1x30}
      - {series: 'tcp_autosize_config_ok{instance="bad"}', values: 0x30}
      - {series: 'tcp_autosize_config_failures{instance="good"}', values: 0x30}
      - {series: 'tcp_autosize_config_failures{instance="bad"}', values: 1x30}
      - {series: 'tcp_autosize_module_loaded{instance="good"}', values: 1x30}
      - {series: 'tcp_autosize_module_loaded{instance="bad"}', values: 0x30}
      - {series: 'tcp_autosize_scrape_ok{instance="good"}', values: 1x30}
      - {series: 'tcp_autosize_scrape_ok{instance="bad"}', values: 0x30}
      # The rule on "good" only observes.
      - {series: 'tcp_autosize_holding_back{instance="good",rule="/a"}', values: 0x30}
      - {series: 'tcp_autosize_holding_back{instance="bad",rule="/a"}', values: 1x30}
      - {series: 'tcp_autosize_held_back_sockets{instance="good",rule="/a",limited_by="/a"}', values: 3x30}
      - {series: 'tcp_autosize_held_back_sockets{instance="bad",rule="/a",limited_by="host"}', values: 3x30}
      - {series: 'tcp_autosize_stalled_sockets{instance="good",rule="host"}', values: 0x30}
      - {series: 'tcp_autosize_stalled_sockets{instance="bad",rule="host"}', values: 2x30}
      - {series: 'tcp_autosize_stalled_sockets{instance="bad",rule="/a"}', values: 2x30}
      - {series: 'tcp_autosize_capped_sockets{instance="good",rule="/a"}', values: 1x30}
      - {series: 'tcp_autosize_capped_sockets{instance="bad",rule="/a"}', values: 1x30}
      - {series: 'tcp_autosize_rule_withdrawn_drops_total{instance="good"}', values: 5x30}
      - {series: 'tcp_autosize_rule_withdrawn_drops_total{instance="bad"}', values: 5+1x30}
      - {series: 'tcp_autosize_alloc_failures_total{instance="good"}', values: 5x30}
      - {series: 'tcp_autosize_alloc_failures_total{instance="bad"}', values: 5+1x30}
      - {series: 'tcp_autosize_rule_suspended{instance="good",rule="/a"}', values: 0x30}
      - {series: 'tcp_autosize_rule_suspended{instance="bad",rule="/a"}', values: 1x30}
      - {series: 'tcp_autosize_module_loaded{instance="bpf"}', values: 0x30}
      - {series: 'tcp_autosize_bpf_engine_loaded{instance="bpf"}', values: 1x30}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="TcpAutosizeDaemonDown",instance="gone"}', value: 1}
          - {labels: '{alertname="TcpAutosizeModuleNotLoaded",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeScrapeFailing",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeConfigNotInForce",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeBudgetHoldsBack",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeBudgetStalls",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeCeilingHoldsBack",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeDropsPackets",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeOutOfMemory",instance="bad"}', value: 1}
          - {labels: '{alertname="TcpAutosizeRuleSuspended",instance="bad"}', value: 1}

  # Two pods in turn are held back by one budget, each for less time than the alert waits.
  - interval: 1m
    input_series:
      - {series: 'tcp_autosize_holding_back{rule="/a",pod="a"}', values: 1x10 stale}
      - {series: 'tcp_autosize_held_back_sockets{rule="/a",pod="a",limited_by="containers"}', values: 3x10 stale}
      - {series: 'tcp_autosize_holding_back{rule="/b",pod="b"}', values: _x10 1x10}
      - {series: 'tcp_autosize_held_back_sockets{rule="/b",pod="b",limited_by="containers"}', values: _x10 3x10}
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 18m
        exp_samples:
          - {labels: '{}', value: 1}
