// Package metrics serves the counters of ports, VCs, links and switches to
// Prometheus. Nothing is counted here: each scrape reads their Stats.
package metrics

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

// A Registry is a changing set of sources. On a nil Registry, which stands for
// a command without --metrics, the Add methods do nothing.
type Registry struct {
	mu      sync.Mutex
	sources map[*func(Scope)]struct{}
}

// Add has source called at every scrape, until remove is.
func (r *Registry) Add(source func(Scope)) (remove func()) {
	if r == nil {
		return func() {}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.sources == nil {
		r.sources = map[*func(Scope)]struct{}{}
	}
	r.sources[&source] = struct{}{}
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.sources, &source)
	}
}

// Describe describes nothing, which lets the series change between scrapes.
func (r *Registry) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (r *Registry) Collect(out chan<- prometheus.Metric) {
	r.mu.Lock()
	sources := slices.Collect(maps.Keys(r.sources))
	r.mu.Unlock()
	scope := Scope{out: out, descriptions: map[string]*prometheus.Desc{}}
	for _, source := range sources {
		(*source)(scope)
	}
}

// A Scope takes the samples of one scrape, and gives them its labels. A name
// must always come with the same help and label names.
type Scope struct {
	out           chan<- prometheus.Metric
	descriptions  map[string]*prometheus.Desc
	names, values []string
}

// With returns s with one more label.
func (s Scope) With(name, value string) Scope {
	s.names = append(slices.Clip(s.names), name)
	s.values = append(slices.Clip(s.values), strings.ToValidUTF8(value, "?"))
	return s
}

// Counter reports atm_NAME_total.
func (s Scope) Counter(name, help string, value uint64) {
	s.sample(name+"_total", help, prometheus.CounterValue, float64(value))
}

// Counters reports atm_NAME_total once for each value of one more label.
func (s Scope) Counters(name, help, label string, values map[string]uint64) {
	for key, value := range values {
		s.With(label, key).Counter(name, help, value)
	}
}

// Gauge reports atm_NAME.
func (s Scope) Gauge(name, help string, value float64) {
	s.sample(name, help, prometheus.GaugeValue, value)
}

// Flag reports atm_NAME as 0 or 1.
func (s Scope) Flag(name, help string, set bool) {
	value := 0.0
	if set {
		value = 1
	}
	s.Gauge(name, help, value)
}

func (s Scope) sample(name, help string, kind prometheus.ValueType, value float64) {
	desc := s.descriptions[name]
	if desc == nil {
		desc = prometheus.NewDesc("atm_"+name, help, s.names, nil)
		s.descriptions[name] = desc
	}
	metric, err := prometheus.NewConstMetric(desc, kind, value, s.values...)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}
