# Alerting rules for a scrape job named hayagane; docs/operations.md has the job.
# Have Alertmanager send these by some way that does not go through the gateway.
groups:
  - name: hayagane
    rules:
      - alert: HayaganeUnreachable
        expr: up{job="hayagane"} == 0 or absent(up{job="hayagane"})
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The gateway {{ $labels.instance }} does not answer."}

      - alert: HayaganeStoreDown
        expr: hayagane_down{kind="store"} > 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} can accept and send nothing. Check its disk or database."}

      - alert: HayaganeChannelDown
        expr: max by (channel) (hayagane_channel_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The channel {{ $labels.channel }} is down. `hayagane status` says why."}

      - alert: HayaganeAlertWentToNobody
        expr: sum(increase(hayagane_alerts_total{state="unrouted"}[10m])) > 0
        labels: {severity: critical}
        annotations: {summary: "An alert matched no route, or its targets hold nobody."}

      - alert: HayaganeSomethingDown
        expr: max by (kind) (hayagane_down{kind=~"node|feed|siren|device"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.kind }} is down. `hayagane status` names it."}

      - alert: HayaganeDeliveriesFailing
        expr: >
          sum(increase(hayagane_deliveries_total{state=~"failed|expired"}[15m]))
          > 0.2 * sum(increase(hayagane_deliveries_total[15m])) + 5
        labels: {severity: warning}
        annotations: {summary: "Over a fifth of recent deliveries failed or expired."}
