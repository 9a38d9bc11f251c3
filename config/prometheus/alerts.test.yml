# promtool test rules config/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a budget is nearly spent above 80%, however many replicas report it, and never while it is off
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_spent_tinybars{job="main", instance="a"}', values: 50x4 90x10 }
      - { series: 'rpc_relay_hbar_spent_tinybars{job="main", instance="b"}', values: 50x4 90x10 }
      - { series: 'rpc_relay_hbar_rate_total_limit{job="main", instance="a"}', values: 100x15 }
      - { series: 'rpc_relay_hbar_rate_total_limit{job="main", instance="b"}', values: 100x15 }
      - { series: 'rpc_relay_hbar_spent_tinybars{job="off", instance="c"}', values: 90x15 }
      - { series: 'rpc_relay_hbar_rate_total_limit{job="off", instance="c"}', values: 0x15 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayBudgetNearlySpent }
      - eval_time: 7m
        alertname: HbarRelayBudgetNearlySpent
        exp_alerts:
          - exp_labels: { job: main, severity: warning }
            exp_annotations:
              summary: 90% of this window's budget is spent.
              description: >-
                Over 80% of the window's budget is spent. See which tier spends. Revoke an abuser, lower that tier's
                limit, or raise HBAR_RATE_LIMIT_TINYBAR.

  - name: refusals count when the operator's limit makes them, and not in shadow mode
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_refusals_total{job="main", limit="plan", shadow="false"}', values: 0+9x20 }
      - { series: 'rpc_relay_hbar_refusals_total{job="trial", limit="operator", shadow="true"}', values: 0+9x20 }
      - { series: 'rpc_relay_hbar_refusals_total{job="main", limit="operator", shadow="false"}', values: 1x9 2+1x10 }
    alert_rule_test:
      - { eval_time: 9m, alertname: HbarRelayBudgetRefusing }
      - eval_time: 16m
        alertname: HbarRelayBudgetRefusing
        exp_alerts:
          - exp_labels: { job: main, severity: critical }
            exp_annotations:
              summary: The operator's limit is refusing transactions.
              description: >-
                The operator's limit has refused transactions for 5 minutes. Raise the limit, or wait for the next
                window. If the reason is "held", look for old holds and a lagging mirror.

  - name: a hold is old after 15 minutes
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_oldest_hold_seconds{job="main", instance="a"}', values: 0+60x20 }
      - { series: 'rpc_relay_hbar_oldest_hold_seconds{job="main", instance="b"}', values: 0+60x20 }
    alert_rule_test:
      - { eval_time: 15m, alertname: HbarRelayOldHold }
      - eval_time: 18m
        alertname: HbarRelayOldHold
        exp_alerts:
          - exp_labels: { job: main, severity: warning }
            exp_annotations:
              summary: A hold has been open for 18m 0s.
              description: >-
                A hold is over 15 minutes old. A hold ends only when a mirror shows the outcome, so check the mirrors,
                then the log for consensus nodes that fail. Its amount stays counted meanwhile.

  - name: one overrun on one replica is enough, and a restart is not one
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_overruns_total{job="main", instance="a"}', values: 0x4 1x30 }
      - { series: 'rpc_relay_hbar_overruns_total{job="main", instance="b"}', values: 3x1 0x33 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayOverrun }
      - eval_time: 5m
        alertname: HbarRelayOverrun
        exp_alerts:
          - exp_labels: { job: main, severity: critical }
            exp_annotations:
              summary: 'Hedera charged more than was held, so the budget may be exceeded.'
              description: >-
                A charge in the last 15 minutes was above its hold. Hedera is congested or has changed its fees. The
                charge is booked in full. If it recurs, lower the budget by the excess, or set READ_ONLY.
      - { eval_time: 25m, alertname: HbarRelayOverrun }

  - name: a payer that cannot pay is reported at once, even if only one replica has the wrong key
    interval: 1m
    input_series:
      - {
          series: 'rpc_relay_payer_problem{job="main", instance="a", accountId="0.0.5", problem="wrong_key"}',
          values: 0 1 1,
        }
      - {
          series: 'rpc_relay_payer_problem{job="main", instance="b", accountId="0.0.5", problem="wrong_key"}',
          values: 0 0 0,
        }
    alert_rule_test:
      - { eval_time: 0m, alertname: HbarRelayPayerCannotPay }
      - eval_time: 1m
        alertname: HbarRelayPayerCannotPay
        exp_alerts:
          - exp_labels: { job: main, accountId: 0.0.5, problem: wrong_key, severity: critical }
            exp_annotations:
              summary: 'Account 0.0.5 cannot pay for transactions: wrong_key.'
              description: >-
                The operator or a paymaster does not exist, is empty, or has another key. Run "hbar-relay check". Fund
                the account, or correct its id or key and restart.

  - name: a balance is low below one window's budget, or below 50 HBAR where there is none
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_rate_total_limit{job="main", instance="a"}', values: 25000000000x10 }
      - { series: 'rpc_relay_hbar_rate_total_limit{job="main", instance="b"}', values: 25000000000x10 }
      - { series: 'rpc_relay_operator_balance{job="main", instance="a", accountId="0.0.5"}', values: 20000000000x10 }
      - { series: 'rpc_relay_operator_balance{job="main", instance="b", accountId="0.0.5"}', values: 20000000000x10 }
      - { series: 'rpc_relay_operator_balance{job="main", instance="a", accountId="0.0.6"}', values: 30000000000x10 }
      - { series: 'rpc_relay_hbar_rate_total_limit{job="off", instance="c"}', values: 0x10 }
      - { series: 'rpc_relay_operator_balance{job="off", instance="c", accountId="0.0.7"}', values: 4000000000x10 }
    alert_rule_test:
      - eval_time: 6m
        alertname: HbarRelayLowBalance
        exp_alerts:
          - exp_labels: { job: main, accountId: 0.0.5, severity: warning }
            exp_annotations:
              summary: Account 0.0.5 has only 200 HBAR.
              description: >-
                The operator or a paymaster has less than one window's budget, or than 50 HBAR. Fund the account.
          - exp_labels: { job: 'off', accountId: 0.0.7, severity: warning }
            exp_annotations:
              summary: Account 0.0.7 has only 40 HBAR.
              description: >-
                The operator or a paymaster has less than one window's budget, or than 50 HBAR. Fund the account.

  - name: books may be missing for a moment
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_books_missing{job="main", instance="a"}', values: 1 1 0 0 1x10 }
    alert_rule_test:
      - { eval_time: 6m, alertname: HbarRelayBooksMissing }
      - eval_time: 10m
        alertname: HbarRelayBooksMissing
        exp_alerts:
          - exp_labels: { job: main, severity: critical }
            exp_annotations:
              description: >-
                The window's spending has not been read back for 5 minutes. Transactions are refused until it is. The
                log says why: usually the mirror is down, over a minute behind, or does not know the operator.
              summary: Transactions are refused until this window's spending has been read from the mirror.

  - name: faults of one replica name it
    interval: 1m
    input_series:
      - { series: 'up{job="rpc/hbar-relay", instance="a"}', values: 1x10 }
      - { series: 'up{job="rpc/hbar-relay", instance="b"}', values: 1 0x9 }
      - { series: 'up{job="another-program", instance="c"}', values: 0x10 }
      - { series: 'rpc_relay_redis_up{job="main", instance="a"}', values: 1 0x9 }
      - { series: 'rpc_relay_redis_up{job="main", instance="b"}', values: 1x3 0 1x5 }
      - { series: 'rpc_relay_hbar_plans_file_invalid{job="main", instance="a"}', values: 0 1x9 }
      - { series: 'rpc_relay_hbar_plans_file_invalid{job="main", instance="b"}', values: 0x10 }
    alert_rule_test:
      - eval_time: 4m
        alertname: HbarRelayDown
        exp_alerts:
          - exp_labels: { job: rpc/hbar-relay, instance: b, severity: critical }
            exp_annotations:
              summary: b does not answer.
              description: >-
                A replica has not answered scrapes for 2 minutes. Read its log. Exit code 2 means a bad setting or
                file.
      - eval_time: 4m
        alertname: HbarRelayRedisDown
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: critical }
            exp_annotations:
              summary: a gets no answer from Redis in time.
              description: >-
                A replica has had no timely answer from Redis for a minute. Restore Redis; the relay reconnects by
                itself. docs/deployment.md says what goes on meanwhile.
      - eval_time: 4m
        alertname: HbarRelayPlansFileInvalid
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: warning }
            exp_annotations:
              summary: 'The plans file of a has an error, and the relay would not start with it.'
              description: >-
                The plans file has had an error for 2 minutes. Mend it before the next restart, which would fail. The
                log and "hbar-relay check --offline" give the place.

  - name: one good mirror is enough, and one that is out of service hides no lag
    interval: 1m
    input_series:
      - { series: 'rpc_relay_mirror_healthy{job="main", instance="a", role="rest", mirror="x"}', values: 0x20 }
      - { series: 'rpc_relay_mirror_lag_seconds{job="main", instance="a", role="rest", mirror="x"}', values: 3x20 }
      - { series: 'rpc_relay_mirror_healthy{job="main", instance="a", role="rest", mirror="y"}', values: 1x10 0x9 }
      - { series: 'rpc_relay_mirror_lag_seconds{job="main", instance="a", role="rest", mirror="y"}', values: 3x4 45x15 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayMirrorLag }
      - { eval_time: 10m, alertname: HbarRelayMirrorsDown }
      - eval_time: 8m
        alertname: HbarRelayMirrorLag
        exp_alerts:
          - exp_labels: { job: main, severity: warning }
            exp_annotations:
              summary: The newest block of any mirror in service is 45s old.
              description: >-
                The best mirror in service has been over 30 s behind for 2 minutes. Reads are stale and holds settle
                late. Check the mirror's importer and this machine's clock, or add a mirror.
      - eval_time: 14m
        alertname: HbarRelayMirrorsDown
        exp_alerts:
          - exp_labels: { job: main, instance: a, role: rest, severity: critical }
            exp_annotations:
              summary: a has no rest mirror in service.
              description: >-
                A replica has had no mirror of a role in service for 2 minutes. Run "hbar-relay check", and add a
                standby mirror.
