package main

import (
	"expvar"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/larder-go/larder/lru"
)

// measured fits all four caches, since their Stats are one type.
type measured interface {
	Stats() lru.Stats
	Len() int
}

var cacheVars = expvar.NewMap("caches")

// export publishes the counters of c under name. They are read at each scrape,
// so requests pay nothing for it.
func export(registry prometheus.Registerer, name string, c measured) {
	cacheVars.Set(name, expvar.Func(func() any { return c.Stats() }))

	labels := prometheus.Labels{"cache": name}
	counter := func(metric, help string, read func() uint64) {
		opts := prometheus.CounterOpts{Name: metric, Help: help, ConstLabels: labels}
		registry.MustRegister(prometheus.NewCounterFunc(opts, func() float64 { return float64(read()) }))
	}
	counter("cache_hits_total", "Reads answered from the cache.", func() uint64 { return c.Stats().Hits })
	counter("cache_misses_total", "Reads that it could not answer.", func() uint64 { return c.Stats().Misses })
	counter("cache_evictions_total", "Values removed to make room.", func() uint64 { return c.Stats().Evictions })
	counter("cache_expirations_total", "Values removed for their age.", func() uint64 { return c.Stats().Expirations })
	counter("cache_loads_total", "Loads started.", func() uint64 { return c.Stats().Loads })
	counter("cache_load_errors_total", "Loads that failed.", func() uint64 { return c.Stats().LoadErrors })

	opts := prometheus.GaugeOpts{Name: "cache_entries", Help: "Entries held.", ConstLabels: labels}
	registry.MustRegister(prometheus.NewGaugeFunc(opts, func() float64 { return float64(c.Len()) }))
}
