package cellemu

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
)

func TestRateLimiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := rateLimiter{rate: cell.OC3}
		send := func(cells int, late func()) time.Duration {
			began := time.Now()
			for burst, at := 0, began; cells > 0; {
				n := p.admit(cells, nil)
				if !time.Now().Equal(at) {
					burst, at = 0, time.Now()
				}
				if cells, burst = cells-n, burst+n; burst > cellsIn(rateBurst, cell.OC3) {
					t.Fatalf("a burst of %d cells", burst)
				}
				late()
			}
			return time.Since(began)
		}
		turn := 0
		for name, late := range map[string]func(){
			"prompt": func() {},
			"often late": func() {
				if turn++; turn%100 == 50 {
					time.Sleep(18 * time.Millisecond)
				}
			},
		} {
			time.Sleep(time.Minute) // earns nothing
			if took := send(int(cell.OC3), late); took < 998*time.Millisecond || took > time.Second {
				t.Errorf("%s: a second of cells took %v", name, took)
			}
		}
	})
}
