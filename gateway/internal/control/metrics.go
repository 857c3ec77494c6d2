package control

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/sdk"
)

type metrics struct {
	gateway                       *Gateway
	registry                      *prometheus.Registry
	alerts, deliveries            *prometheus.CounterVec
	up, busy, faults, down, nodes *prometheus.Desc
}

func newMetrics(g *Gateway) *metrics {
	counter := func(name, help string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"state"})
	}
	m := &metrics{
		gateway:    g,
		registry:   prometheus.NewRegistry(),
		alerts:     counter("hayagane_alerts_total", "Alerts accepted, by their first state."),
		deliveries: counter("hayagane_deliveries_total", "Deliveries that came to an end state; a late answer counts again."),
		up:         prometheus.NewDesc("hayagane_channel_up", "1 unless the channel is down.", []string{"channel"}, nil),
		busy:       prometheus.NewDesc("hayagane_channel_busy_lines", "Attempts under way.", []string{"channel"}, nil),
		faults:     prometheus.NewDesc("hayagane_faults", "Faults of the store, channels, devices and feeds.", nil, nil),
		down:       prometheus.NewDesc("hayagane_down", "Things that do not work at all, by their kind of fault.", []string{"kind"}, nil),
		nodes:      prometheus.NewDesc("hayagane_nodes", "Gateways that share the store, this one included.", nil, nil),
	}
	// A counter that first shows at 1 has no increase to alert on.
	m.alerts.WithLabelValues(string(alert.Unrouted))
	for _, state := range []delivery.State{delivery.Failed, delivery.Expired} {
		m.deliveries.WithLabelValues(string(state))
	}
	m.registry.MustRegister(m, m.alerts, m.deliveries,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Metrics returns the gateway's figures for Prometheus.
func (g *Gateway) Metrics() prometheus.Gatherer { return g.metrics.registry }

func (m *metrics) Describe(out chan<- *prometheus.Desc) {
	out <- m.up
	out <- m.busy
	out <- m.faults
	out <- m.down
	out <- m.nodes
}

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	for _, channel := range m.gateway.Engine.Channels() {
		up := 1.0
		if channel.Status == sdk.Down {
			up = 0
		}
		out <- prometheus.MustNewConstMetric(m.up, prometheus.GaugeValue, up, channel.Name)
		out <- prometheus.MustNewConstMetric(m.busy, prometheus.GaugeValue, float64(channel.Busy), channel.Name)
	}
	faults, down := m.gateway.faults(now()), map[string]float64{}
	for _, fault := range faults {
		if fault.Down {
			down[fault.Kind]++
		}
	}
	for kind, count := range down {
		out <- prometheus.MustNewConstMetric(m.down, prometheus.GaugeValue, count, kind)
	}
	out <- prometheus.MustNewConstMetric(m.faults, prometheus.GaugeValue, float64(len(faults)))
	out <- prometheus.MustNewConstMetric(m.nodes, prometheus.GaugeValue, float64(max(len(m.gateway.Engine.Roster().Nodes), 1)))
}
