package shadow

import "math"

const (
	maxRate = 2 // every shadow has every key

	// At its steady rate a large cache would have few lookups behind its first estimates. So
	// it starts at earlyRate, and steps down as lookups come in or the shadows fill. Starting
	// higher makes the estimates of small caches worse, as their shadows shrink while full.
	earlyRate    = 1.0 / 16
	step         = 7.0 / 8
	callsPerStep = 1024

	// sampleSize is the most entries in the shadow of the real size, at the steady rate.
	sampleSize = 1024

	// maxHeld is what the five shadows then hold together. It keeps a Set under 1 MB.
	maxHeld = sampleSize * 21 / 4
)

// shares has each shadow's part of the rate. The large ones have enough entries with
// less, and would otherwise take most of the memory.
var shares = [sizes]float64{1, 1, 1, 0.75, 0.5}

// steadyRate returns the rate for a cache of n entries. A sampled lookup costs as much as
// dozens of hits, so a cache that is large enough to get 512 entries from one key in 128
// samples no more than that share. Half of it would save a hit under 3 ns, and make the
// errors about half as large again.
func steadyRate(n float64) float64 {
	if n >= 512*128 {
		return min(sampleSize/n, 1.0/128)
	}
	return sampleSize / n
}

func (c *cache) samples(h uint64) bool { return draw(h) <= c.threshold }

// covering returns the shadows whose samples have h. Each sample is within the one before.
func (s *Set) covering(h uint64) []cache {
	n := sizes
	for n > 0 && !s.shadows[n-1].samples(h) {
		n--
	}
	return s.shadows[:n]
}

// setRate changes the samples, and the shadows' limits with them.
func (s *Set) setRate(rate float64) {
	s.rate, s.calls = min(rate, maxRate), 0
	for i := range s.shadows {
		c := &s.shadows[i]
		c.rate, c.threshold, c.limit = 1, math.MaxUint64, c.capacity
		if rate := s.rate * shares[i]; rate < 1 {
			c.rate, c.threshold = rate, uint64(math.Ldexp(rate, 64))
			c.limit = max(int(math.Round(rate*float64(c.capacity))), 1)
		}
		for slot := range c.policy.All() {
			if e, _ := s.entryIn(c, slot); !c.samples(e.hash) {
				s.evict(c, slot)
			}
		}
		s.makeRoom(c, 0, 0)
	}
	s.threshold.Store(s.shadows[0].threshold)
	s.unsettleAll()
}

// adapt moves the rate towards the steady one.
func (s *Set) adapt() {
	steady := s.minRate
	if s.config.Weighed {
		steady = steadyRate(s.entriesThatFit())
	}
	s.calls++
	smallest := &s.shadows[0]
	switch {
	case s.rate > steady && (s.rate > earlyRate || s.calls >= callsPerStep || s.held() > maxHeld):
		s.setRate(max(s.rate*step, s.minRate))
	case s.rate < min(steady*0.4, maxRate) && smallest.policy.Weight() > smallest.limit-smallest.limit/4:
		s.setRate(s.rate * 2) // entries have become heavier
	}
}

// entriesThatFit returns how many entries the real capacity is known to have room for.
// With weights that shows only as the shadows fill, and it drifts.
func (s *Set) entriesThatFit() float64 {
	entries := 1.0
	for i := range s.shadows {
		c := &s.shadows[i]
		entries = max(entries, float64(c.policy.Len()<<realSize)/(c.rate*float64(int(1)<<i)))
	}
	return entries
}

func (s *Set) held() (n int) {
	for i := range s.shadows {
		n += s.shadows[i].policy.Len()
	}
	return n
}
