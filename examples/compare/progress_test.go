package main

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestProgressShowsOnlyForLongWorkOnATerminal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		assert.Nil(t, newProgress(&screen, "replaying", 100))

		p := &progress{w: &screen, label: "replaying", total: 100, start: time.Now()}
		p.add(10)
		assert.Empty(t, screen.String())
		time.Sleep(time.Second)
		p.add(30)
		assert.Regexp(t, `replaying +40%`, screen.String())
		p.close()
		assert.Regexp(t, `\r +\r$`, screen.String())
	})
}
