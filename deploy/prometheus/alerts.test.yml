# promtool test rules alerts.test.yml
# Each alert is quiet at first, and fires once its trouble has begun at minute 31.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'alibi_ready{job="alibi", instance="a"}', values: 1x30 0x30}
    alert_rule_test:
      - {alertname: AlibiDown, eval_time: 35m}
      - alertname: AlibiDown
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: alibi, instance: a, severity: critical}
            exp_annotations: {summary: "a is down, not matching, or dropping most fixes; /readyz says why"}

  - interval: 1m
    input_series:
      - {series: 'alibi_consumer_lag_records{job="alibi", instance="a"}', values: 60000x60}
      - {series: 'alibi_consumer_lag_records{job="alibi", instance="b"}', values: 0x30 60000x30}
    alert_rule_test:
      - {alertname: AlibiLagging, eval_time: 40m}
      - alertname: AlibiLagging
        eval_time: 42m
        exp_alerts:
          - exp_labels: {job: alibi, severity: warning}
            exp_annotations: {summary: "120000 records are waiting, so alerts come late"}

  - interval: 1m
    input_series:
      - {series: 'alibi_silence_seconds{job="alibi", instance="a"}', values: 0+60x60}
      - {series: 'alibi_silence_seconds{job="alibi", instance="b"}', values: 0x30 60+60x30}
    alert_rule_test:
      - {alertname: AlibiFeedSilent, eval_time: 39m}
      - alertname: AlibiFeedSilent
        eval_time: 42m
        exp_alerts:
          - exp_labels: {job: alibi, severity: critical}
            exp_annotations: {summary: "No fix has come for ten minutes"}

  - interval: 1m
    input_series:
      - {series: 'alibi_fixes_total{job="alibi", instance="a"}', values: 0+1000x60}
      - {series: 'alibi_fixes_dropped_total{job="alibi", instance="a", reason="repeat"}', values: 0+500x60}
      - {series: 'alibi_fixes_dropped_total{job="alibi", instance="a", reason="late"}', values: 0+10x30 400+100x30}
    alert_rule_test:
      - {alertname: AlibiDroppingFixes, eval_time: 30m}
      - alertname: AlibiDroppingFixes
        eval_time: 55m
        exp_alerts:
          - exp_labels: {job: alibi, reason: late, severity: warning}
            exp_annotations: {summary: "Over 5% of records are dropped as late; see the dead-letter topic"}

  - interval: 1m
    input_series:
      - {series: 'alibi_late_ratio{job="alibi", instance="a"}', values: 0.005x30 0.25x30}
    alert_rule_test:
      - {alertname: AlibiLateFixes, eval_time: 40m}
      - alertname: AlibiLateFixes
        eval_time: 42m
        exp_alerts:
          - exp_labels: {job: alibi, instance: a, severity: warning}
            exp_annotations: {summary: "25% of the fixes on a are later than --lateness; its log says whose"}

  - interval: 1m
    input_series:
      - {series: 'alibi_fixes_total{job="alibi", instance="a"}', values: 0+1000x60}
      - {series: 'alibi_coverage_gaps_total{job="alibi", instance="a", cause="jump"}', values: 0+1x30 130+100x30}
    alert_rule_test:
      - {alertname: AlibiCoverageGaps, eval_time: 30m}
      - alertname: AlibiCoverageGaps
        eval_time: 55m
        exp_alerts:
          - exp_labels: {job: alibi, cause: jump, severity: warning}
            exp_annotations: {summary: "Over 2% of fixes end a jump, in which only a bridge can show a meeting"}

  - interval: 1m
    input_series:
      - {series: 'alibi_limit_refusals_total{job="alibi", instance="a", limit="max-beads"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: AlibiAtLimit, eval_time: 30m}
      - alertname: AlibiAtLimit
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: alibi, limit: max-beads, severity: critical}
            exp_annotations: {summary: "--max-beads was reached, so coverage is unknown"}

  - interval: 1m
    input_series:
      - {series: 'alibi_events_total{job="alibi", instance="a", rule="transfer", type="updated"}', values: 0+5x60}
      - {series: 'alibi_events_total{job="alibi", instance="a", rule="transfer", type="opened"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: AlibiNewEncounters, eval_time: 30m}
      - alertname: AlibiNewEncounters
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: alibi, rule: transfer, severity: info}
            exp_annotations: {summary: "The rule transfer has new encounters"}

  - interval: 1m
    input_series:
      - {series: 'alibi_object_seconds_total{job="alibi", instance="a", coverage="bead"}', values: 0+100x30 3000x30}
      - {series: 'alibi_object_seconds_total{job="alibi", instance="a", coverage="gap"}', values: 0x30 1000x30}
    alert_rule_test:
      - {alertname: AlibiTimeWithoutBeads, eval_time: 35m}
      - alertname: AlibiTimeWithoutBeads
        eval_time: 55m
        exp_alerts:
          - exp_labels: {job: alibi, severity: warning}
            exp_annotations: {summary: "25% of the objects' time has no bead; a longer --max-gap covers longer silences"}

  - interval: 1m
    input_series:
      - {series: 'up{job="alibi", instance="a"}', values: 1x30 stale}
    alert_rule_test:
      - {alertname: AlibiTargetMissing, eval_time: 35m}
      - alertname: AlibiTargetMissing
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: alibi, severity: critical}
            exp_annotations: {summary: "Prometheus has no alibi target, so no other alert can fire"}

  - interval: 1m
    input_series:
      - {series: 'alibi_fixes_total{job="alibi", instance="a"}', values: 1+1000x30 0x30}
      - {series: 'alibi_fixes_total{job="alibi", instance="b"}', values: 0x60}
    alert_rule_test:
      - {alertname: AlibiFeedNeverStarted, eval_time: 35m}
      - alertname: AlibiFeedNeverStarted
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: alibi, severity: critical}
            exp_annotations: {summary: "No instance has read a record since it started; check the input topic and its producers"}

  - interval: 1m
    input_series:
      - {series: 'alibi_transactions_total{job="alibi", instance="a", outcome="aborted"}', values: 0+5x60}
      - {series: 'alibi_transactions_total{job="alibi", instance="a", outcome="failed"}', values: 0x20 1x9 2+1x30}
    alert_rule_test:
      - {alertname: AlibiTransactionsFailing, eval_time: 30m}
      - alertname: AlibiTransactionsFailing
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: alibi, severity: critical}
            exp_annotations: {summary: "Kafka transactions keep failing, so events come late or not at all; the log says why"}

  - interval: 1m
    input_series:
      - {series: 'alibi_webhook_attempts_total{job="alibi", instance="a", outcome="delivered"}', values: 0+10x30 300x30}
      - {series: 'alibi_webhook_attempts_total{job="alibi", instance="a", outcome="failed"}', values: 0+1x30 36+6x30}
    alert_rule_test:
      - {alertname: AlibiWebhookFailing, eval_time: 35m}
      - alertname: AlibiWebhookFailing
        eval_time: 42m
        exp_alerts:
          - exp_labels: {job: alibi, instance: a, severity: critical}
            exp_annotations: {summary: "Most posts from a to the webhook fail; the log says why"}

  - interval: 1m
    input_series:
      - {series: 'alibi_webhook_put_aside_total{job="alibi", instance="a", reason="refused"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: AlibiWebhookEventsPutAside, eval_time: 30m}
      - alertname: AlibiWebhookEventsPutAside
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: alibi, reason: refused, severity: warning}
            exp_annotations: {summary: "The webhook went on without some events; docs/events.md says where they are kept"}

  - interval: 1m
    input_series:
      - {series: 'alibi_unknown_until_seconds{job="alibi", instance="a"}', values: 0x30 1715558400x90}
    alert_rule_test:
      - {alertname: AlibiCoverageUnknown, eval_time: 30m}
      - alertname: AlibiCoverageUnknown
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: alibi, severity: critical}
            exp_annotations: {summary: "Up to 2024-05-13 00:00:00 +0000 UTC, a missing encounter is no alibi"}
      - {alertname: AlibiCoverageUnknown, eval_time: 95m}

  - interval: 1m
    input_series:
      - {series: 'alibi_silence_events_total{job="alibi", instance="a", type="suspect"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: AlibiNewSuspects, eval_time: 30m}
      - alertname: AlibiNewSuspects
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: alibi, severity: info}
            exp_annotations: {summary: "Someone lingers within reach of a silent object; /v1/silences says who"}

  - interval: 1m
    input_series:
      - {series: 'alibi_silence_events_total{job="alibi", instance="a", type="lost"}', values: 0x30 1x30}
    alert_rule_test:
      - {alertname: AlibiObjectsLost, eval_time: 30m}
      - alertname: AlibiObjectsLost
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: alibi, severity: warning}
            exp_annotations: {summary: "A watched object has been silent for all of max-gap, so whom it met is unknown"}
