package sched

import (
	"math/bits"

	"github.com/atmstack/atmstack/cell"
)

const (
	// signallingBurst is how far signalling may get ahead of the other classes,
	// in cells. Beyond it they get every second cell. The longest PDU at a UNI
	// has 86 cells.
	signallingBurst = 128

	// A class that waits behind CBR or VBR gets one cell in lowShare.
	lowShare = 32
)

// A classSet has one bit for each class.
type classSet uint8

func (s classSet) highest() cell.Class { return cell.Class(bits.Len8(uint8(s)) - 1) }

// priority chooses among the classes, so that none is starved.
type priority struct {
	signallingAhead int           // cells
	passedOver      [cell.CBR]int // times in a row, for best effort and VBR
}

// choose returns the class that sends next. ready must not be empty.
func (p *priority) choose(ready classSet) cell.Class {
	top := ready.highest()
	if ready == 1<<top {
		return top
	}
	if top == cell.Signalling {
		if p.signallingAhead < signallingBurst {
			p.signallingAhead++
			return top
		}
		top = (ready &^ (1 << top)).highest()
	}
	chosen := top
	for c := range top {
		if ready&(1<<c) != 0 {
			if p.passedOver[c]++; p.passedOver[c] >= lowShare && chosen == top {
				chosen = c
			}
		}
	}
	return chosen
}

// count notes that a class has sent n cells.
func (p *priority) count(c cell.Class, n int) {
	if c < cell.Signalling {
		p.signallingAhead = max(p.signallingAhead-n, 0)
	}
	if c < cell.CBR {
		p.passedOver[c] = 0
	}
}
