package cellemu_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// Their frames last for many seconds, and take all the memory that such frames may.
func TestSlowShapedVCsLeaveTheLineToOthers(t *testing.T) {
	for _, class := range []cell.Class{cell.BestEffort, cell.CBR} {
		for _, peak := range []cell.Rate{cell.Unlimited, 20_000} {
			synctest.Test(t, func(t *testing.T) {
				const rate = 20_000
				from, to := direct(t, rate, 0)
				for i := range 100 {
					flood(from, to, dataVC(i), aal5.MaxSDU, cell.Service{Class: class, PeakRate: 10})
				}
				flood(from, to, dataVC(100), 1500, cell.Service{PeakRate: 10})
				time.Sleep(time.Second)
				fast := flood(from, to, dataVC(101), 1500, cell.Service{PeakRate: peak})
				time.Sleep(time.Second)
				if cells, _ := fast.Arrivals(); cells < rate*9/10 {
					t.Errorf("beside slow %v, a VC with peak %v got %d of %d cells", class, peak, cells, rate)
				}
				wantWholeFrames(t, to)
			})
		}
	}
}

func TestBestEffortFramesOutliveTheLeastShareOfASlowLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := direct(t, 151, 0)
		flood(from, to, cell.SignallingVC(), 1500, cell.Service{Class: cell.Signalling})
		flood(from, to, dataVC(0), 1500, cell.Service{Class: cell.CBR, PeakRate: 140})
		for i := range 40 {
			flood(from, to, dataVC(1+i), []int{1500, 1600}[i%2], cell.Service{})
		}
		time.Sleep(time.Minute)
		wantWholeFrames(t, to)
	})
}

// The slow VCs begin together, so their cells fall due together.
func TestCBRKeepsItsRateAmongManySlowerOnes(t *testing.T) {
	for _, size := range []int{40, 1500} {
		synctest.Test(t, func(t *testing.T) {
			const peak, seconds = 2000, 5
			from, to := direct(t, cell.E1, 0)
			for i := range 100 {
				flood(from, to, dataVC(i), 1500, cell.Service{Class: cell.CBR, PeakRate: 20})
			}
			fast := flood(from, to, dataVC(100), size, cell.Service{Class: cell.CBR, PeakRate: peak})
			time.Sleep(seconds * time.Second)
			if cells, _ := fast.Arrivals(); cells < peak*seconds*95/100 {
				t.Errorf("frames of %d bytes: %d cells/s of %d", size, cells/seconds, peak)
			}
		})
	}
}
