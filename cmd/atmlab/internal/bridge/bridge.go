// Package bridge makes a VC into a Linux network interface, as RFC 2684 says.
//
// [InKernel] hands a kernel PVC to the br2684 driver. [InUserSpace] takes any
// VC, and moves the packets itself through a TAP or TUN device.
package bridge

import (
	"context"
	"errors"
)

// Errors that another way of bridging may avoid.
var (
	ErrNoBR2684  = errors.New(`the kernel has no br2684 driver: try "modprobe br2684"`)
	ErrBR2684MTU = errors.New("the kernel's br2684 driver takes no MTU over 1500 when bridged")
)

// A Bridge is an interface that is up. It goes away when Run returns, or when
// the process dies.
type Bridge interface {
	Name() string

	// Run carries packets until ctx ends, which is no error, or until the VC
	// or the interface fails. It closes the VC, and reports what that drops.
	Run(ctx context.Context) error

	Stats() Stats
}

// Stats counts packets.
type Stats struct {
	Sent, Received uint64
	NotSent        uint64 // too long for the VC, or not IP on a routed interface
	NotReceived    uint64 // in another encapsulation, or the interface was down
	Overflowed     uint64 // dropped by a TAP or TUN interface, whose queue for the VC was full
}
