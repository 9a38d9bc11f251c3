# docs/metrics.md says what to do about each. Every replica reports the whole budget, so its gauges are never summed.
groups:
  - name: hbar-relay-budget
    rules:
      - alert: HbarRelayBudgetNearlySpent
        expr: max by (job) (rpc_relay_hbar_spent_tinybars / (rpc_relay_hbar_rate_total_limit > 0)) > 0.8
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of this window's budget is spent."

      - alert: HbarRelayBudgetRefusing
        expr: sum by (job) (rate(rpc_relay_hbar_refusals_total{limit="operator", shadow="false"}[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The operator's limit is refusing transactions.

      # A transaction may wait ten minutes for a missing nonce, and its outcome may be unknown for a few more.
      - alert: HbarRelayOldHold
        expr: max by (job) (rpc_relay_hbar_oldest_hold_seconds) > 900
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A hold has been open for {{ $value | humanizeDuration }}.

      - alert: HbarRelayOverrun
        expr: sum by (job) (increase(rpc_relay_hbar_overruns_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: Hedera charged more than was held, so the budget may be exceeded.

      # The floor of 50 HBAR is for a budget that is off or tiny.
      - alert: HbarRelayLowBalance
        expr: |
          min by (job, accountId) (rpc_relay_operator_balance) / 1e8
            < on (job) group_left ()
          clamp_min(max by (job) (rpc_relay_hbar_rate_total_limit) / 1e8, 50)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Account {{ $labels.accountId }} has only {{ $value | printf "%.0f" }} HBAR.

      - alert: HbarRelayPayerCannotPay
        expr: max by (job, accountId, problem) (rpc_relay_payer_problem) == 1
        labels: { severity: critical }
        annotations:
          summary: 'Account {{ $labels.accountId }} cannot pay for transactions: {{ $labels.problem }}.'

      - alert: HbarRelayBooksMissing
        expr: max by (job) (rpc_relay_hbar_books_missing) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Transactions are refused until this window's spending has been read from the mirror.

      - alert: HbarRelayPlansFileInvalid
        expr: rpc_relay_hbar_plans_file_invalid == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The plans file of {{ $labels.instance }} has an error, and the relay would not start with it.

  - name: hbar-relay-services
    rules:
      - alert: HbarRelayDown
        expr: up{job=~".*hbar-relay.*"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer.'

      - alert: HbarRelayRedisDown
        expr: rpc_relay_redis_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} gets no answer from Redis in time.'

      - alert: HbarRelayMirrorsDown
        expr: max by (job, instance, role) (rpc_relay_mirror_healthy) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has no {{ $labels.role }} mirror in service.'

      # The lag of a mirror that has stopped answering stands still, so only those in service count.
      - alert: HbarRelayMirrorLag
        expr: min by (job) (rpc_relay_mirror_lag_seconds and rpc_relay_mirror_healthy == 1) > 30
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The newest block of any mirror in service is {{ $value | humanizeDuration }} old.
