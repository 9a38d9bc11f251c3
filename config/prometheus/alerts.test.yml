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

  - name: a plan is nearly spent from 80%, however many replicas report it, until its window ends
    interval: 1m
    input_series:
      - {
          series: 'rpc_relay_hbar_plan_spent_ratio{job="main", instance="a", planId="acme"}',
          values: 0.79x4 0.8x4 stale,
        }
      - {
          series: 'rpc_relay_hbar_plan_spent_ratio{job="main", instance="b", planId="acme"}',
          values: 0.79x4 0.8x4 stale,
        }
      - { series: 'rpc_relay_hbar_plan_spent_ratio{job="main", instance="a", planId="quiet"}', values: 0.5x12 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayPlanNearlySpent }
      - eval_time: 7m
        alertname: HbarRelayPlanNearlySpent
        exp_alerts:
          - exp_labels: { job: main, planId: acme, severity: warning }
            exp_annotations:
              summary: The plan acme has spent 80% of a limit.
              description: >-
                A configured plan has spent 80% of one of its limits. Its transactions are refused once that limit is
                reached. See the plan with "hbar-relay plans", and tell its owner or raise the limit.
      - { eval_time: 11m, alertname: HbarRelayPlanNearlySpent }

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

  - name: the shared allowance's first refusal counts, and not in shadow mode
    interval: 1m
    input_series:
      - { series: 'rpc_relay_hbar_refusals_total{job="main", limit="basic_large", shadow="false"}', values: 0x4 1x30 }
      - { series: 'rpc_relay_hbar_refusals_total{job="trial", limit="basic_large", shadow="true"}', values: 0+9x30 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayLargeAllowanceRefusing }
      - eval_time: 5m
        alertname: HbarRelayLargeAllowanceRefusing
        exp_alerts:
          - exp_labels: { job: main, severity: warning }
            exp_annotations:
              summary: The allowance for general users' large transactions is used up.
              description: >-
                In the last 15 minutes, the allowance that general users share for large transactions and paid retries
                has refused one. Small transactions and configured plans go on. See who spent it with "hbar-relay
                plans". Revoke an abuser, give a real user a plan, or raise HBAR_BASIC_LARGE_PERCENT.
      - { eval_time: 21m, alertname: HbarRelayLargeAllowanceRefusing }

  - name: the service importer is down after 2 minutes on every mirror, unless the mirrors are down altogether
    interval: 1m
    input_series:
      - {
          series: 'rpc_relay_mirror_service_healthy{job="main", instance="a", service="importer", mirror="x"}',
          values: 0x15,
        }
      - {
          series: 'rpc_relay_mirror_service_healthy{job="main", instance="a", service="importer", mirror="y"}',
          values: 1x4 0x10,
        }
      - { series: 'rpc_relay_mirror_healthy{job="main", instance="a", role="rest", mirror="x"}', values: 1x9 0x5 }
    alert_rule_test:
      - { eval_time: 6m, alertname: HbarRelayMirrorStoppedImporting }
      - eval_time: 7m
        alertname: HbarRelayMirrorStoppedImporting
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: critical }
            exp_annotations:
              summary: Every mirror of a has stopped importing blocks.
              description: >-
                On a public network, no mirror has had a block younger than a minute, for 2 minutes. Reads are stale
                and new transactions get no receipts. Check the mirror's importer and this machine's clock, or add a
                mirror. This also fires while Hedera is paused for an upgrade.
      - { eval_time: 10m, alertname: HbarRelayMirrorStoppedImporting }

  - name: the service calls is down after 2 minutes on every mirror, unless the mirrors are down altogether
    interval: 1m
    input_series:
      - {
          series: 'rpc_relay_mirror_service_healthy{job="main", instance="a", service="calls", mirror="x"}',
          values: 0x15,
        }
      - {
          series: 'rpc_relay_mirror_service_healthy{job="main", instance="a", service="calls", mirror="y"}',
          values: 1x4 0x10,
        }
      - { series: 'rpc_relay_mirror_healthy{job="main", instance="a", role="rest", mirror="x"}', values: 1x9 0x5 }
    alert_rule_test:
      - { eval_time: 6m, alertname: HbarRelayCallServiceDown }
      - eval_time: 7m
        alertname: HbarRelayCallServiceDown
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: critical }
            exp_annotations:
              summary: No mirror of a can simulate calls.
              description: >-
                No mirror has answered /contracts/call for 2 minutes, so eth_call and eth_estimateGas fail. The log
                and the admin page give the mirror's answer. Restore the mirror's web3 service, or set
                MIRROR_NODE_URL_WEB3 to one that works.
      - { eval_time: 10m, alertname: HbarRelayCallServiceDown }

  - name: the service fees is down after 2 minutes on every mirror, unless the mirrors are down altogether
    interval: 1m
    input_series:
      - {
          series: 'rpc_relay_mirror_service_healthy{job="main", instance="a", service="fees", mirror="x"}',
          values: 0x15,
        }
      - {
          series: 'rpc_relay_mirror_service_healthy{job="main", instance="a", service="fees", mirror="y"}',
          values: 1x4 0x10,
        }
      - { series: 'rpc_relay_mirror_healthy{job="main", instance="a", role="rest", mirror="x"}', values: 1x9 0x5 }
    alert_rule_test:
      - { eval_time: 6m, alertname: HbarRelayFeeServiceDown }
      - eval_time: 7m
        alertname: HbarRelayFeeServiceDown
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: critical }
            exp_annotations:
              summary: No mirror of a gives the gas price.
              description: >-
                No mirror has answered both /network/fees and /network/exchangerate for 2 minutes, so the relay cannot
                price gas or transactions. Make sure that the mirror's proxy forwards both routes, or add a mirror to
                MIRROR_NODE_URL.
      - { eval_time: 10m, alertname: HbarRelayFeeServiceDown }

  - name: no reachable node is an outage after 2 minutes, and most nodes unreachable is a warning after 10
    interval: 1m
    input_series:
      - { series: 'rpc_relay_consensus_nodes{job="main", instance="a", state="reachable"}', values: 27x11 10x11 0x20 }
      - { series: 'rpc_relay_consensus_nodes{job="main", instance="a", state="unreachable"}', values: 3x11 20x11 30x20 }
    alert_rule_test:
      - { eval_time: 21m, alertname: HbarRelayConsensusNodesUnreachable }
      - eval_time: 22m
        alertname: HbarRelayConsensusNodesUnreachable
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: warning }
            exp_annotations:
              summary: a cannot reach 20 consensus nodes.
              description: >-
                A replica has been unable to reach most consensus nodes for 10 minutes. Sends still work, but have
                less capacity. The admin page gives each node's error. Check the firewall, and any addresses listed in
                HEDERA_NETWORK.
      - { eval_time: 25m, alertname: HbarRelayNoConsensusNode }
      - eval_time: 26m
        alertname: HbarRelayNoConsensusNode
        exp_alerts:
          - exp_labels: { job: main, instance: a, state: reachable, severity: critical }
            exp_annotations:
              summary: a cannot reach any consensus node.
              description: >-
                A replica has reached no consensus node for 2 minutes, so it cannot send transactions. Run "hbar-relay
                check". Check HEDERA_NETWORK, and that the firewall allows outgoing connections to ports 50211 and
                50212.
      - { eval_time: 40m, alertname: HbarRelayConsensusNodesUnreachable }

  - name: a signer may fail briefly
    interval: 1m
    input_series:
      - { series: 'rpc_relay_signer_problem{job="main", instance="a"}', values: 0 1 1 0 1x5 }
    alert_rule_test:
      - { eval_time: 5m, alertname: HbarRelaySignerFailing }
      - eval_time: 6m
        alertname: HbarRelaySignerFailing
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: critical }
            exp_annotations:
              summary: a cannot sign transactions.
              description: >-
                The plugin that signs for the operator has failed for 2 minutes, so transactions wait. The log gives
                its error. Restore the signing service or the relay's access to it.

  - name: failed reads count once they last, and neither users' errors nor a rare failure on a quiet relay do
    interval: 1m
    input_series:
      - { series: 'rpc_relay_calls_total{job="main", type="read", result="ok"}', values: 0+60x30 }
      - { series: 'rpc_relay_calls_total{job="main", type="read", result="user_error"}', values: 0+90000x30 }
      - { series: 'rpc_relay_calls_total{job="main", type="read", result="failed"}', values: 0x2 60x12 120+60x15 }
      - { series: 'rpc_relay_calls_total{job="quiet", type="read", result="ok"}', values: 0x30 }
      - { series: 'rpc_relay_calls_total{job="quiet", type="read", result="failed"}', values: 0+0.5x30 }
    alert_rule_test:
      - { eval_time: 5m, alertname: HbarRelayReadsFailing }
      - { eval_time: 6m, alertname: HbarRelayReadsFailing }
      - { eval_time: 7m, alertname: HbarRelayReadsFailing }
      - { eval_time: 18m, alertname: HbarRelayReadsFailing }
      - eval_time: 20m
        alertname: HbarRelayReadsFailing
        exp_alerts:
          - exp_labels: { job: main, severity: critical }
            exp_annotations:
              summary: 50% of reads fail.
              description: >-
                For 3 minutes, over 5% of reads have failed through a fault of the relay, a mirror or Redis. The log
                lines "Answered with an error" give the cause. If the mirror is overloaded, raise its rate or add a
                mirror.

  - name: failed sends count once they last, and neither users' errors nor a rare failure on a quiet relay do
    interval: 1m
    input_series:
      - { series: 'rpc_relay_calls_total{job="main", type="send", result="ok"}', values: 0+60x30 }
      - { series: 'rpc_relay_calls_total{job="main", type="send", result="user_error"}', values: 0+90000x30 }
      - { series: 'rpc_relay_calls_total{job="main", type="send", result="failed"}', values: 0x2 60x12 120+60x15 }
      - { series: 'rpc_relay_calls_total{job="quiet", type="send", result="ok"}', values: 0x30 }
      - { series: 'rpc_relay_calls_total{job="quiet", type="send", result="failed"}', values: 0+0.5x30 }
    alert_rule_test:
      - { eval_time: 7m, alertname: HbarRelaySendsFailing }
      - { eval_time: 8m, alertname: HbarRelaySendsFailing }
      - { eval_time: 9m, alertname: HbarRelaySendsFailing }
      - { eval_time: 20m, alertname: HbarRelaySendsFailing }
      - eval_time: 23m
        alertname: HbarRelaySendsFailing
        exp_alerts:
          - exp_labels: { job: main, severity: critical }
            exp_annotations:
              summary: 50% of sends fail.
              description: >-
                For 5 minutes, over 5% of sends have failed through a fault of the relay, its operator account, Redis
                or Hedera. The admin page and the log lines "Answered with an error" give the cause. Run "hbar-relay
                check".

  - name: reads are slow on HTTP or WebSocket, whatever log searches and refused calls take
    interval: 1m
    input_series:
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_call", statusCode="200", le="2500"}',
          values: 0+50x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_call", statusCode="200", le="5000"}',
          values: 0+50x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_call", statusCode="200", le="+Inf"}',
          values: 0+50x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_call", statusCode="429", le="2500"}',
          values: 0+9000x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_call", statusCode="429", le="5000"}',
          values: 0+9000x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_call", statusCode="429", le="+Inf"}',
          values: 0+9000x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_getLogs", statusCode="200", le="2500"}',
          values: 0x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_getLogs", statusCode="200", le="5000"}',
          values: 0+50x20,
        }
      - {
          series: 'rpc_relay_method_response_bucket{job="main", method="eth_getLogs", statusCode="200", le="+Inf"}',
          values: 0+50x20,
        }
      - {
          series: 'rpc_websocket_message_duration_miliseconds_bucket{job="main", method="eth_call", le="2500"}',
          values: 0x20,
        }
      - {
          series: 'rpc_websocket_message_duration_miliseconds_bucket{job="main", method="eth_call", le="5000"}',
          values: 0x9 50+50x10,
        }
      - {
          series: 'rpc_websocket_message_duration_miliseconds_bucket{job="main", method="eth_call", le="+Inf"}',
          values: 0x9 50+50x10,
        }
    alert_rule_test:
      - { eval_time: 14m, alertname: HbarRelayReadsSlow }
      - eval_time: 15m
        alertname: HbarRelayReadsSlow
        exp_alerts:
          - exp_labels: { job: main, severity: warning }
            exp_annotations:
              summary: One read in twenty takes over 4.75s.
              description: >-
                For 5 minutes, over 5% of reads have taken more than 2.5 s. Log searches and traces do not count. On
                the dashboard, compare the mirrors' latency with the wait in their queues. If reads wait in a queue,
                raise that mirror's rate or add a mirror.

  - name: sends are slow when half of them take over 8 s
    interval: 1m
    input_series:
      - { series: 'rpc_relay_transaction_seconds_bucket{job="main", le="8"}', values: 0+10x9 90x15 }
      - { series: 'rpc_relay_transaction_seconds_bucket{job="main", le="10"}', values: 0+10x25 }
      - { series: 'rpc_relay_transaction_seconds_bucket{job="main", le="+Inf"}', values: 0+10x25 }
    alert_rule_test:
      - { eval_time: 15m, alertname: HbarRelaySendsSlow }
      - eval_time: 18m
        alertname: HbarRelaySendsSlow
        exp_alerts:
          - exp_labels: { job: main, severity: warning }
            exp_annotations:
              summary: Half of the transactions take over 9s to run.
              description: >-
                For 5 minutes, half of the transactions have taken more than 8 s to run. Look on the admin page for
                failing consensus nodes, and for a budget that is nearly used up. Otherwise Hedera is probably
                congested.

  - name: a transaction is stuck on any replica
    interval: 1m
    input_series:
      - { series: 'rpc_relay_oldest_queued_transaction_seconds{job="main", instance="a"}', values: 0+60x10 }
      - { series: 'rpc_relay_oldest_queued_transaction_seconds{job="main", instance="b"}', values: 0x10 }
    alert_rule_test:
      - { eval_time: 3m, alertname: HbarRelayTransactionStuck }
      - eval_time: 4m
        alertname: HbarRelayTransactionStuck
        exp_alerts:
          - exp_labels: { job: main, severity: critical }
            exp_annotations:
              summary: A transaction has waited 4m 0s to run.
              description: >-
                For 2 minutes, some accepted transaction has been over a minute late. A transaction is dropped after
                10 minutes. Look on the admin page for failing consensus nodes and accounts that cannot pay, and in
                the log for the nodes' answers.

  - name: dropped transactions count only if their sender is not at fault
    interval: 1m
    input_series:
      - { series: 'rpc_relay_transactions_dropped_total{job="main", reason="replaced"}', values: 0+9x20 }
      - { series: 'rpc_relay_transactions_dropped_total{job="main", reason="nonce_gap"}', values: 0+9x20 }
      - { series: 'rpc_relay_transactions_dropped_total{job="main", reason="invalid"}', values: 0+9x20 }
      - { series: 'rpc_relay_transactions_dropped_total{job="main", reason="budget"}', values: 0+9x20 }
      - { series: 'rpc_relay_transactions_dropped_total{job="main", reason="expired"}', values: 0x4 1x15 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayTransactionsDropped }
      - eval_time: 5m
        alertname: HbarRelayTransactionsDropped
        exp_alerts:
          - exp_labels: { job: main, reason: expired, severity: warning }
            exp_annotations:
              summary: Transactions were dropped for the reason "expired".
              description: >-
                In the last 10 minutes, a transaction was dropped through no fault of its sender. "hbar-relay
                refusals" lists each one with its cause. The senders can send the same signed bytes again.
      - { eval_time: 16m, alertname: HbarRelayTransactionsDropped }

  - name: a replica may take a few minutes to become ready
    interval: 1m
    input_series:
      - { series: 'rpc_relay_ready{job="main", instance="a"}', values: 0x9 }
      - { series: 'rpc_relay_ready{job="main", instance="b"}', values: 0x3 1x5 }
    alert_rule_test:
      - { eval_time: 4m, alertname: HbarRelayNotReady }
      - eval_time: 5m
        alertname: HbarRelayNotReady
        exp_alerts:
          - exp_labels: { job: main, instance: a, severity: critical }
            exp_annotations:
              summary: a is running, but is not ready.
              description: >-
                A replica has not been ready for 5 minutes, so a load balancer sends it no requests. Its log says what
                it is waiting for. Run "hbar-relay check" with the same settings.
