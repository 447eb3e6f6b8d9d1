package gcra

import (
	"math"
	"testing"
	"time"
)

// The switch's tests check policing and shaping against a reference in exact fractions.
func TestBucketAtItsLimits(t *testing.T) {
	b := Contract{SCR: math.MaxUint32, MBS: 1 << 24, CDVT: time.Second}.Sustained()
	b.level = b.limit
	b.Count(0)
	if century := 100 * 365 * 24 * time.Hour; b.Conforms(0) || b.earliest() != 1 || b.levelAt(century) != 0 {
		t.Errorf("%+v overflowed", b)
	}
}
