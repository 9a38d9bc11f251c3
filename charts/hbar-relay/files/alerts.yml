# Every replica reports the whole budget, so its gauges are never summed.
groups:
  - name: hbar-relay-budget
    rules:
      - alert: HbarRelayBudgetNearlySpent
        expr: max by (job) (rpc_relay_hbar_spent_tinybars / (rpc_relay_hbar_rate_total_limit > 0)) > 0.8
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of this window's budget is spent."
          description: >-
            Over 80% of the window's budget is spent. See which tier spends. Revoke an abuser, lower that tier's
            limit, or raise HBAR_RATE_LIMIT_TINYBAR.

      - alert: HbarRelayBudgetRefusing
        expr: sum by (job) (rate(rpc_relay_hbar_refusals_total{limit="operator", shadow="false"}[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The operator's limit is refusing transactions.
          description: >-
            The operator's limit has refused transactions for 5 minutes. Raise the limit, or wait for the next window.
            If the reason is "held", look for old holds and a lagging mirror.

      - alert: HbarRelayOldHold
        expr: max by (job) (rpc_relay_hbar_oldest_hold_seconds) > 900
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A hold has been open for {{ $value | humanizeDuration }}.
          description: >-
            A hold is over 15 minutes old. A hold ends only when a mirror shows the outcome, so check the mirrors,
            then the log for consensus nodes that fail. Its amount stays counted meanwhile.

      - alert: HbarRelayOverrun
        expr: sum by (job) (increase(rpc_relay_hbar_overruns_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: Hedera charged more than was held, so the budget may be exceeded.
          description: >-
            A charge in the last 15 minutes was above its hold. Hedera is congested or has changed its fees. The
            charge is booked in full. If it recurs, lower the budget by the excess, or set READ_ONLY.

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
          description: >-
            The operator or a paymaster has less than one window's budget, or than 50 HBAR. Fund the account.

      - alert: HbarRelayPayerCannotPay
        expr: max by (job, accountId, problem) (rpc_relay_payer_problem) == 1
        labels: { severity: critical }
        annotations:
          summary: 'Account {{ $labels.accountId }} cannot pay for transactions: {{ $labels.problem }}.'
          description: >-
            The operator or a paymaster does not exist, is empty, or has another key. Run "hbar-relay check". Fund the
            account, or correct its id or key and restart.

      - alert: HbarRelayBooksMissing
        expr: max by (job) (rpc_relay_hbar_books_missing) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Transactions are refused until this window's spending has been read from the mirror.
          description: >-
            The window's spending has not been read back for 5 minutes. Transactions are refused until it is. The log
            says why: usually the mirror is down, over a minute behind, or does not know the operator.

      - alert: HbarRelayPlansFileInvalid
        expr: rpc_relay_hbar_plans_file_invalid == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The plans file of {{ $labels.instance }} has an error, and the relay would not start with it.
          description: >-
            The plans file has had an error for 2 minutes. Mend it before the next restart, which would fail. The log
            and "hbar-relay check --offline" give the place.

  - name: hbar-relay-services
    rules:
      - alert: HbarRelayDown
        expr: up{job=~".*hbar-relay.*"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer.'
          description: >-
            A replica has not answered scrapes for 2 minutes. Read its log. Exit code 2 means a bad setting or file.

      - alert: HbarRelayRedisDown
        expr: rpc_relay_redis_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} gets no answer from Redis in time.'
          description: >-
            A replica has had no timely answer from Redis for a minute. Restore Redis; the relay reconnects by itself.
            docs/deployment.md says what goes on meanwhile.

      - alert: HbarRelayMirrorsDown
        expr: max by (job, instance, role) (rpc_relay_mirror_healthy) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has no {{ $labels.role }} mirror in service.'
          description: >-
            A replica has had no mirror of a role in service for 2 minutes. Run "hbar-relay check", and add a standby
            mirror.

      # The lag of a mirror that has stopped answering stands still, so only those in service count.
      - alert: HbarRelayMirrorLag
        expr: min by (job) (rpc_relay_mirror_lag_seconds and rpc_relay_mirror_healthy == 1) > 30
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: The newest block of any mirror in service is {{ $value | humanizeDuration }} old.
          description: >-
            The best mirror in service has been over 30 s behind for 2 minutes. Reads are stale and holds settle late.
            Check the mirror's importer and this machine's clock, or add a mirror.
