package atmdev

import (
	"context"
	"iter"
	"net"
	"slices"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/q2931"
)

// An Adapter is the state of one of the kernel's ATM adapters at one moment.
type Adapter struct {
	Number    int
	Driver    string
	ESI       net.HardwareAddr // end system identifier
	Rate      cell.Rate        // as the driver reports it; zero if it does not
	Carrier   bool             // false only if the driver knows that the signal is lost
	Addresses []q2931.Addr
	AAL5      Counters // of frames
	AAL0      Counters // of cells
	VCs       []OpenVC // in ascending order

	// Unknown names what this kernel does not tell, and is left zero above: any
	// of "esi", "rate", "counters", "addresses" and "vcs". Linux 7.2 has no addresses.
	Unknown []string
}

// Counters are a driver's counts for one AAL. They wrap at 2^32.
type Counters struct {
	Sent, SendErrors        uint32
	Received, ReceiveErrors uint32
	Dropped                 uint32 // received, but a socket's buffer was full
}

// An OpenVC is a VC that some program, or the kernel itself, has open.
type OpenVC struct {
	VC       cell.VC
	Switched bool

	// AAL and Class are the kernel's names, in lower case, such as "aal5" and
	// "ubr". It gives them for PVCs only.
	AAL, Class string

	Remote q2931.Addr // of an SVC
}

// Adapters returns the kernel's adapters in ascending order.
func Adapters() ([]Adapter, error) { return readAdapters(true) }

// A ChangeKind says what happened to an adapter.
type ChangeKind uint8

// The kinds of change.
const (
	Added ChangeKind = iota
	Removed
	CarrierLost
	CarrierFound
)

func (k ChangeKind) String() string {
	return nameOf(k, "added", "removed", "carrier lost", "carrier found")
}

// A Change is news of one adapter.
type Change struct {
	Kind    ChangeKind
	Adapter Adapter // as last seen, without its VCs
}

const watchInterval = 250 * time.Millisecond

// Watch yields every adapter as Added, and then each change, until ctx ends or
// it has yielded an error. The kernel has no event for the carrier, so Watch
// looks four times a second, and misses what is over sooner.
func Watch(ctx context.Context) iter.Seq2[Change, error] {
	return func(yield func(Change, error) bool) {
		ticker := time.NewTicker(watchInterval)
		defer ticker.Stop()
		var before []Adapter
		for ctx.Err() == nil {
			after, err := readAdapters(false)
			if err != nil {
				yield(Change{}, err)
				return
			}
			for _, change := range changes(before, after) {
				if !yield(change, nil) {
					return
				}
			}
			before = after
			select {
			case <-ticker.C:
			case <-ctx.Done():
			}
		}
	}
}

func changes(before, after []Adapter) (list []Change) {
	// Numbers are used again, so the number alone does not name an adapter.
	find := func(in []Adapter, a Adapter) int {
		return slices.IndexFunc(in, func(b Adapter) bool {
			return a.Number == b.Number && a.Driver == b.Driver && slices.Equal(a.ESI, b.ESI)
		})
	}
	for _, a := range before {
		if find(after, a) < 0 {
			list = append(list, Change{Removed, a})
		}
	}
	for _, a := range after {
		switch i := find(before, a); {
		case i < 0:
			list = append(list, Change{Added, a})
		case a.Carrier && !before[i].Carrier:
			list = append(list, Change{CarrierFound, a})
		case !a.Carrier && before[i].Carrier:
			list = append(list, Change{CarrierLost, a})
		}
	}
	return list
}
