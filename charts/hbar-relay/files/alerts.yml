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

      - alert: HbarRelayPlanNearlySpent
        expr: max by (job, planId) (rpc_relay_hbar_plan_spent_ratio) >= 0.8
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The plan {{ $labels.planId }} has spent {{ $value | humanizePercentage }} of a limit.
          description: >-
            A configured plan has spent 80% of one of its limits. Its transactions are refused once that limit is
            reached. See the plan with "hbar-relay plans", and tell its owner or raise the limit.

      - alert: HbarRelayBudgetRefusing
        expr: sum by (job) (rate(rpc_relay_hbar_refusals_total{limit="operator", shadow="false"}[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The operator's limit is refusing transactions.
          description: >-
            The operator's limit has refused transactions for 5 minutes. Raise the limit, or wait for the next window.
            If the reason is "held", look for old holds and a lagging mirror.

      - alert: HbarRelayLargeAllowanceRefusing
        expr: |
          sum by (job) (
            increase(rpc_relay_hbar_refusals_total{limit=~"basic_large|basic_retry", shadow="false"}[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: The allowance for general users' large transactions is used up.
          description: >-
            In the last 15 minutes, the allowance that general users share for large transactions and paid retries
            has refused one. Small transactions and configured plans go on. See who spent it with "hbar-relay plans".
            Revoke an abuser, give a real user a plan, or raise HBAR_BASIC_LARGE_PERCENT.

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

      - alert: HbarRelayNotReady
        expr: rpc_relay_ready == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} is running, but is not ready.'
          description: >-
            A replica has not been ready for 5 minutes, so a load balancer sends it no requests. Its log says what it
            is waiting for. Run "hbar-relay check" with the same settings.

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

      # The next three rules stay quiet while HbarRelayMirrorsDown applies, because that alert names the cause.
      - alert: HbarRelayMirrorStoppedImporting
        expr: |
          max by (job, instance) (rpc_relay_mirror_service_healthy{service="importer"}) == 0
            unless on (job, instance)
          max by (job, instance, role) (rpc_relay_mirror_healthy) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'Every mirror of {{ $labels.instance }} has stopped importing blocks.'
          description: >-
            On a public network, no mirror has had a block younger than a minute, for 2 minutes. Reads are stale and
            new transactions get no receipts. Check the mirror's importer and this machine's clock, or add a mirror.
            This also fires while Hedera is paused for an upgrade.

      - alert: HbarRelayCallServiceDown
        expr: |
          max by (job, instance) (rpc_relay_mirror_service_healthy{service="calls"}) == 0
            unless on (job, instance)
          max by (job, instance, role) (rpc_relay_mirror_healthy) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'No mirror of {{ $labels.instance }} can simulate calls.'
          description: >-
            No mirror has answered /contracts/call for 2 minutes, so eth_call and eth_estimateGas fail. The log and
            the admin page give the mirror's answer. Restore the mirror's web3 service, or set MIRROR_NODE_URL_WEB3 to
            one that works.

      - alert: HbarRelayFeeServiceDown
        expr: |
          max by (job, instance) (rpc_relay_mirror_service_healthy{service="fees"}) == 0
            unless on (job, instance)
          max by (job, instance, role) (rpc_relay_mirror_healthy) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'No mirror of {{ $labels.instance }} gives the gas price.'
          description: >-
            No mirror has answered both /network/fees and /network/exchangerate for 2 minutes, so the relay cannot
            price gas or transactions. Make sure that the mirror's proxy forwards both routes, or add a mirror to
            MIRROR_NODE_URL.

      - alert: HbarRelayNoConsensusNode
        expr: rpc_relay_consensus_nodes{state="reachable"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot reach any consensus node.'
          description: >-
            A replica has reached no consensus node for 2 minutes, so it cannot send transactions. Run "hbar-relay
            check". Check HEDERA_NETWORK, and that the firewall allows outgoing connections to ports 50211 and 50212.

      # A public network always has a few nodes down for maintenance, so this fires only when most are unreachable.
      - alert: HbarRelayConsensusNodesUnreachable
        expr: |
          rpc_relay_consensus_nodes{state="unreachable"}
            > ignoring (state)
          (rpc_relay_consensus_nodes{state="reachable"} > 0)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot reach {{ $value }} consensus nodes.'
          description: >-
            A replica has been unable to reach most consensus nodes for 10 minutes. Sends still work, but have less
            capacity. The admin page gives each node's error. Check the firewall, and any addresses listed in
            HEDERA_NETWORK.

      - alert: HbarRelaySignerFailing
        expr: rpc_relay_signer_problem == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} cannot sign transactions.'
          description: >-
            The plugin that signs for the operator has failed for 2 minutes, so transactions wait. The log gives its
            error. Restore the signing service or the relay's access to it.

  # Users' own errors, such as reverts, bad parameters, request limits and nonce gaps, count in none of these rules.
  - name: hbar-relay-users
    rules:
      # `for` is longer than the range, so that an outage of a few seconds does not fire this.
      - alert: HbarRelayReadsFailing
        expr: |
          sum by (job) (increase(rpc_relay_calls_total{type="read", result="failed"}[2m]))
            / sum by (job) (increase(rpc_relay_calls_total{type="read", result!="user_error"}[2m])) > 0.05
          and
          sum by (job) (increase(rpc_relay_calls_total{type="read", result="failed"}[2m])) >= 3
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value | humanizePercentage }} of reads fail.'
          description: >-
            For 3 minutes, over 5% of reads have failed through a fault of the relay, a mirror or Redis. The log lines
            "Answered with an error" give the cause. If the mirror is overloaded, raise its rate or add a mirror.

      - alert: HbarRelaySendsFailing
        expr: |
          sum by (job) (increase(rpc_relay_calls_total{type="send", result="failed"}[4m]))
            / sum by (job) (increase(rpc_relay_calls_total{type="send", result!="user_error"}[4m])) > 0.05
          and
          sum by (job) (increase(rpc_relay_calls_total{type="send", result="failed"}[4m])) >= 3
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value | humanizePercentage }} of sends fail.'
          description: >-
            For 5 minutes, over 5% of sends have failed through a fault of the relay, its operator account, Redis or
            Hedera. The admin page and the log lines "Answered with an error" give the cause. Run "hbar-relay check".

      - alert: HbarRelayReadsSlow
        expr: |
          histogram_quantile(0.95, sum by (job, le) (
            rate(rpc_relay_method_response_bucket{
              statusCode!="429", method!~"eth_sendRaw.*|eth_get.*Logs|eth_getFilter.*|debug_.*|trace_.*"
            }[2m])
            or
            rate(rpc_websocket_message_duration_miliseconds_bucket{
              method!~"eth_sendRaw.*|eth_get.*Logs|eth_getFilter.*|debug_.*|trace_.*"
            }[2m])
          )) / 1000 > 2.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'One read in twenty takes over {{ $value | humanizeDuration }}.'
          description: >-
            For 5 minutes, over 5% of reads have taken more than 2.5 s. Log searches and traces do not count. On the
            dashboard, compare the mirrors' latency with the wait in their queues. If reads wait in a queue, raise
            that mirror's rate or add a mirror.

      - alert: HbarRelaySendsSlow
        expr: histogram_quantile(0.5, sum by (job, le) (rate(rpc_relay_transaction_seconds_bucket[4m]))) > 8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Half of the transactions take over {{ $value | humanizeDuration }} to run.'
          description: >-
            For 5 minutes, half of the transactions have taken more than 8 s to run. Look on the admin page for
            failing consensus nodes, and for a budget that is nearly used up. Otherwise Hedera is probably congested.

      - alert: HbarRelayTransactionStuck
        expr: max by (job) (rpc_relay_oldest_queued_transaction_seconds) > 60
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'A transaction has waited {{ $value | humanizeDuration }} to run.'
          description: >-
            For 2 minutes, some accepted transaction has been over a minute late. A transaction is dropped after 10
            minutes. Look on the admin page for failing consensus nodes and accounts that cannot pay, and in the log
            for the nodes' answers.

      - alert: HbarRelayTransactionsDropped
        expr: |
          sum by (job, reason) (
            increase(rpc_relay_transactions_dropped_total{reason=~"expired|network|unavailable"}[10m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: 'Transactions were dropped for the reason "{{ $labels.reason }}".'
          description: >-
            In the last 10 minutes, a transaction was dropped through no fault of its sender. "hbar-relay refusals"
            lists each one with its cause. The senders can send the same signed bytes again.
