package memory_test

import (
	"testing"

	"github.com/larder-go/larder/internal/cachetest"
)

func TestLinearizable(t *testing.T) { inEachContractMode(t, cachetest.Linearizable) }
