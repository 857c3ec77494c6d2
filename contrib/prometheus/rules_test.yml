# promtool test rules rules_test.yml
rule_files: [rules.yml]
tests:
  - name: a sound gateway
    interval: 1m
    input_series:
      - {series: 'up{job="hayagane", instance="a"}', values: 1x20}
      - {series: 'hayagane_channel_up{channel="sms", instance="a"}', values: 1x20}
      - {series: 'hayagane_alerts_total{state="unrouted"}', values: 3x20}
      - {series: 'hayagane_deliveries_total{state="delivered"}', values: 0+100x20}
      - {series: 'hayagane_deliveries_total{state="failed"}', values: 0+5x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}

  - name: everything wrong
    interval: 1m
    input_series:
      - {series: 'up{job="hayagane", instance="a"}', values: 0x20}
      - {series: 'hayagane_down{kind="store", instance="b"}', values: 1x20}
      - {series: 'hayagane_down{kind="feed", instance="b"}', values: 1x20}
      - {series: 'hayagane_channel_up{channel="sms", instance="b"}', values: 0x20}
      - {series: 'hayagane_alerts_total{state="unrouted"}', values: 0x15 1x4}
      - {series: 'hayagane_deliveries_total{state="failed"}', values: 0+5x20}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 20m
        exp_samples: [{labels: "{}", value: 6}]
