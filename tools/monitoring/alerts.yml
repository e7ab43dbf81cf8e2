# SPDX-License-Identifier: GPL-2.0
#
# Prometheus alert rules for the metrics of tcp-autosized.  Name this file under rule_files.
groups:
  - name: tcp-autosize
    rules:
      - alert: TcpAutosizeDaemonDown
        expr: up == 0 and on (job, instance) last_over_time(tcp_autosize_config_ok[1d])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'tcp-autosized on {{ $labels.instance }} does not answer.'
          description: Its rules stay in force, but a service that restarts gets none.

      - alert: TcpAutosizeModuleNotLoaded
        expr: tcp_autosize_module_loaded == 0 unless tcp_autosize_bpf_engine_loaded == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'The module is not loaded on {{ $labels.instance }}.'
          description: No budget is in force. Run 'tcp-autosize doctor'.

      - alert: TcpAutosizeScrapeFailing
        expr: tcp_autosize_scrape_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'tcp-autosized on {{ $labels.instance }} cannot read the module.'
          description: The alerts about rules cannot fire. The daemon's log names the cause.

      - alert: TcpAutosizeConfigNotInForce
        expr: tcp_autosize_config_ok == 0 or tcp_autosize_config_failures > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'Some of the config of tcp-autosized on {{ $labels.instance }} is not in force.'
          description: Run 'systemctl status tcp-autosized' for the cause.

      - alert: TcpAutosizeBudgetHoldsBack
        # An observing rule reports whom it would hold back, and holding_back leaves that out.
        # One budget may hold back many pods, which come and go.
        expr: |
          sum without (rule, runtime, namespace, pod, container) (
            tcp_autosize_held_back_sockets and ignoring (limited_by) tcp_autosize_holding_back == 1
          ) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            The {{ $labels.direction }} budget of {{ $labels.limited_by }} on {{ $labels.instance }}
            holds back {{ $value }} connections.
          description: If that is not what you want, raise this budget.

      - alert: TcpAutosizeBudgetStalls
        # The host's rule counts those of all the others.
        expr: tcp_autosize_stalled_sockets{rule="host"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: 'A budget on {{ $labels.instance }} has stalled {{ $value }} connections.'
          description: Both ends wait for room to write. Raise the budgets that 'tcp-autosize status' names.

      - alert: TcpAutosizeCeilingHoldsBack
        expr: tcp_autosize_capped_sockets > 0 and tcp_autosize_holding_back == 1
        for: 15m
        labels: {severity: info}
        annotations:
          summary: >-
            Under {{ $labels.rule }} on {{ $labels.instance }}, {{ $value }} {{ $labels.direction }}
            buffers are at their ceiling.
          description: If that is not what you want, raise max_buf or the cgroup's memory.max.

      - alert: TcpAutosizeRuleSuspended
        expr: tcp_autosize_rule_suspended == 1
        labels: {severity: warning}
        annotations:
          summary: 'The guard has suspended the rule of {{ $labels.rule }} on {{ $labels.instance }}.'
          description: >-
            Its sized connections did worse than the control group, so the kernel sizes them now.
            'tcp-autosize status' has the evidence, and 'tcp-autosize resume' lifts the suspension.

      - alert: TcpAutosizeDropsPackets
        expr: increase(tcp_autosize_rule_withdrawn_drops_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: 'The module drops packets under {{ $labels.rule }} on {{ $labels.instance }}.'
          description: A receive budget is full. The peers send them again. Raise recv_budget.

      - alert: TcpAutosizeOutOfMemory
        expr: increase(tcp_autosize_alloc_failures_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: 'The module on {{ $labels.instance }} cannot get memory for some connections.'
          description: The kernel sizes those meanwhile, outside any budget. Free some memory.
