groups:
  - name: alibi
    rules:
      - alert: AlibiDown
        expr: up{job="alibi"} == 0 or alibi_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is down, not matching, or dropping most fixes; /readyz says why"

      - alert: AlibiLagging
        expr: sum by (job) (alibi_consumer_lag_records) > 100000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} records are waiting, so alerts come late"

      - alert: AlibiFeedSilent
        expr: min by (job) (alibi_silence_seconds) > 600
        labels: {severity: critical}
        annotations:
          summary: No fix has come for ten minutes

      - alert: AlibiDroppingFixes
        expr: |
          sum by (job, reason) (rate(alibi_fixes_dropped_total{reason!~"repeat|not_a_position|not_a_vessel"}[10m]))
            / on (job) group_left sum by (job) (rate(alibi_fixes_total[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of records are dropped as {{ $labels.reason }}; see the dead-letter topic"

      - alert: AlibiLateFixes
        expr: avg_over_time(alibi_late_ratio[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the fixes on {{ $labels.instance }} are later than --lateness; its log says whose"

      - alert: AlibiCoverageGaps
        expr: |
          sum by (job, cause) (rate(alibi_coverage_gaps_total[30m]))
            / on (job) group_left sum by (job) (rate(alibi_fixes_total[30m])) > 0.02
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 2% of fixes end a {{ $labels.cause }}, in which only a bridge can show a meeting"

      - alert: AlibiTimeWithoutBeads
        expr: |
          sum by (job) (increase(alibi_object_seconds_total{coverage="gap"}[6h]))
            / sum by (job) (increase(alibi_object_seconds_total[6h])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the objects' time has no bead; a longer --max-gap covers longer silences"

      - alert: AlibiAtLimit
        expr: sum by (job, limit) (increase(alibi_limit_refusals_total[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "--{{ $labels.limit }} was reached, so coverage is unknown"

      - alert: AlibiTargetMissing
        expr: absent(up{job="alibi"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no alibi target, so no other alert can fire"

      - alert: AlibiFeedNeverStarted
        expr: sum by (job) (alibi_fixes_total) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No instance has read a record since it started; check the input topic and its producers"

      - alert: AlibiTransactionsFailing
        expr: sum by (job) (increase(alibi_transactions_total{outcome="failed"}[15m])) > 2
        labels: {severity: critical}
        annotations:
          summary: "Kafka transactions keep failing, so events come late or not at all; the log says why"

      - alert: AlibiWebhookFailing
        expr: |
          sum by (job, instance) (rate(alibi_webhook_attempts_total{outcome="failed"}[5m]))
            > sum by (job, instance) (rate(alibi_webhook_attempts_total{outcome="delivered"}[5m]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Most posts from {{ $labels.instance }} to the webhook fail; the log says why"

      - alert: AlibiWebhookEventsPutAside
        expr: sum by (job, reason) (increase(alibi_webhook_put_aside_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "The webhook went on without some events; docs/events.md says where they are kept"

      # The gauge stays set, so this fires for an hour after each rise.
      - alert: AlibiCoverageUnknown
        expr: |
          max by (job) (alibi_unknown_until_seconds) > 0
            unless max by (job) (alibi_unknown_until_seconds)
              <= max by (job) (max_over_time(alibi_unknown_until_seconds[1h] offset 1h))
        labels: {severity: critical}
        annotations:
          summary: "Up to {{ $value | humanizeTimestamp }}, a missing encounter is no alibi"

      - alert: AlibiNewEncounters
        expr: sum by (job, rule) (increase(alibi_events_total{type="opened"}[5m])) > 0
        labels: {severity: info}
        annotations:
          summary: "The rule {{ $labels.rule }} has new encounters"

      - alert: AlibiNewSuspects
        expr: sum by (job) (increase(alibi_silence_events_total{type="suspect"}[5m])) > 0
        labels: {severity: info}
        annotations:
          summary: "Someone lingers within reach of a silent object; /v1/silences says who"

      - alert: AlibiObjectsLost
        expr: sum by (job) (increase(alibi_silence_events_total{type="lost"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "A watched object has been silent for all of max-gap, so whom it met is unknown"
