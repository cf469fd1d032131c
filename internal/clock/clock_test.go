package clock

import (
	"math"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/require"
)

func TestArithmeticSaturates(t *testing.T) {
	require.Equal(t, Time(5), Time(2).Add(3))
	require.Equal(t, Never, Time(2).Add(Forever-1))
	require.Equal(t, Never, Time(-9).Add(Forever))
	require.Equal(t, time.Duration(-1), Time(2).Sub(3))
	require.Equal(t, Forever, Never.Sub(7))
	require.Equal(t, Forever, Time(7).Sub(math.MinInt64))
	require.Equal(t, time.Duration(math.MinInt64), Time(math.MinInt64).Sub(7))
}

func TestOnlyABusyClockReusesAReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(nil, time.Second)
		for range 2 * busyReads {
			time.Sleep(time.Second / 4)
			require.Equal(t, c.Exact(), c.Now())
		}
		require.Nil(t, c.drop)

		for range busyReads {
			c.Now()
		}
		reused := c.Exact()
		time.Sleep(time.Second - 1)
		require.Equal(t, reused, c.Now())
		time.Sleep(time.Nanosecond)
		synctest.Wait()
		require.Equal(t, reused.Add(time.Second), c.Now())
	})
}

func TestCustomClock(t *testing.T) {
	var wall time.Time
	c := New(func() time.Time { return wall }, time.Hour)
	wall = time.Unix(1e9, 0)
	start := c.Now()
	for _, step := range []struct{ by, want time.Duration }{
		{time.Minute, time.Minute},
		{-time.Hour, time.Minute},
		{time.Hour + time.Second, time.Minute + time.Second},
	} {
		wall = wall.Add(step.by)
		require.Equal(t, step.want, c.Now().Sub(start))
	}

	a := c.Anchor()
	require.True(t, a.Wall(a.Now).Equal(wall))
	require.Equal(t, start, a.Time(time.Unix(1e9, 0)))
	require.Negative(t, a.Time(time.Time{}))
	wall = wall.AddDate(1000, 0, 0)
	require.Equal(t, Never, a.Time(wall))
	require.Less(t, c.Now(), Never)
}

type owner struct {
	timer *Timer
	fired atomic.Int32
	_     [64]byte // too large to share an allocation, which would keep it alive
}

func (o *owner) fire() { o.fired.Add(1) }

func TestTimerFiresAtItsAim(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := new(owner)
		o.timer = NewTimer(New(nil, 0), o, (*owner).fire)
		after := func(d time.Duration) int32 {
			time.Sleep(d)
			synctest.Wait()
			return o.fired.Load()
		}
		o.timer.Aim(10)
		o.timer.Aim(20)
		require.Zero(t, after(19))
		require.EqualValues(t, 1, after(1))
		o.timer.Aim(30)
		o.timer.Aim(Never)
		require.EqualValues(t, 1, after(time.Hour))
	})
}

func TestTimerDoesNotSpinOnAStillClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := new(owner)
		o.timer = NewTimer(New(func() time.Time { return time.Time{} }, 0), o, (*owner).fire)
		o.timer.Aim(1)
		o.timer.Fired()
		o.timer.Aim(1)
		time.Sleep(time.Millisecond - 1)
		synctest.Wait()
		require.Zero(t, o.fired.Load())
	})
}

func TestTimerLetsItsOwnerGo(t *testing.T) {
	o := new(owner)
	timer := NewTimer(New(nil, 0), o, (*owner).fire)
	timer.After(time.Hour)
	defer timer.Stop()
	ref := weak.Make(o)
	runtime.GC()
	require.Nil(t, ref.Value())
}

func TestStopWithdrawsTheReadingOnOffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(nil, time.Second)
		for range busyReads {
			c.Now()
		}
		c.Stop()
		time.Sleep(time.Minute)
		require.Equal(t, c.Exact(), c.Now())
	})
}

func TestTimerAimsByANewReadingOfACustomClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := New(time.Now, 0), new(owner)
		o.timer = NewTimer(c, o, (*owner).fire)
		at := c.Now().Add(time.Minute + time.Second)
		time.Sleep(time.Minute)
		o.timer.Aim(at)
		time.Sleep(time.Second)
		synctest.Wait()
		require.EqualValues(t, 1, o.fired.Load())
	})
}
