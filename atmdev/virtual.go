package atmdev

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/usbmodem"
)

// plugTime bounds the kernel's work in adding or removing a USB device, which
// takes it about half a second.
const plugTime = 20 * time.Second

// A VirtualAdapter is a kernel ATM adapter whose cable is a [cell.Port]. To the
// kernel it is a USB modem, so any ATM program can use it, and the kernel does
// its AAL5. It carries AAL5 on VPIs up to 255. Of OAM it has only loopback, which
// it answers on the VCs that are open. It goes away with the process, however
// that ends.
type VirtualAdapter struct {
	modem  *usbmodem.Modem
	serial string
	number int
}

// VirtualStats counts the cells on a virtual adapter's cable.
type VirtualStats struct {
	Sent     uint64
	Received uint64 // including those counted below

	BadHEC   uint64 // dropped for a damaged header
	Skipped  uint64 // idle, unassigned, RM and other OAM cells, which the driver cannot take
	Overflow uint64 // dropped because 8,192 cells were waiting for the kernel

	Loopbacks uint64 // OAM loopback cells that were answered
}

// Plug gives the kernel a new adapter, and returns when VCs can be opened on
// it. It needs root, and loads the modules vhci-hcd and xusbatm if they are not
// loaded. It takes cable over, and closes it on failure too. ctx bounds only
// the setting up.
func Plug(ctx context.Context, cable cell.Port) (*VirtualAdapter, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, plugTime, errors.New("dmesg may say why"))
	defer cancel()
	host, err := attachUSB(ctx)
	if err != nil {
		cable.Close()
		return nil, fmt.Errorf("making a virtual adapter: %w", err)
	}
	a := &VirtualAdapter{serial: rand.Text()}
	a.modem = usbmodem.Start(host, cable, a.serial, (&openVCs{serial: a.serial}).has)
	select {
	case <-a.modem.Ready():
		var found bool
		if a.number, found = findUSBAdapter(a.serial); found {
			return a, nil
		}
		err = errors.New("it does not show in /sys/class/atm")
	case <-a.modem.Done():
		err = a.Err()
	case <-ctx.Done():
		err = fmt.Errorf("the xusbatm driver did not take it: %w", context.Cause(ctx))
	}
	a.Close()
	return nil, fmt.Errorf("making a virtual adapter: %w", err)
}

// Number returns the adapter's number, for a [PVCAddr].
func (a *VirtualAdapter) Number() int { return a.number }

// Stats returns the counters.
func (a *VirtualAdapter) Stats() VirtualStats { return VirtualStats(a.modem.Stats()) }

// Done is closed when the adapter has stopped: by Close, because its cable
// failed, or because someone detached it.
func (a *VirtualAdapter) Done() <-chan struct{} { return a.modem.Done() }

// Err returns why the adapter stopped, which after Close is [net.ErrClosed], or
// nil while it runs.
func (a *VirtualAdapter) Err() error {
	err := a.modem.Err()
	if errors.Is(err, usbmodem.ErrDetached) {
		return explain(ErrUnplugged, "%w", err)
	}
	return err
}

// Close unplugs the adapter, sends the frames that the kernel has handed over for as
// long as the cable takes cells, and closes the cable. Its error counts those not
// sent. It waits until the kernel has removed the adapter. VCs that are open on it
// fail with [ErrUnplugged], and lose what the kernel still holds.
func (a *VirtualAdapter) Close() error {
	err := a.modem.Close()
	for began := time.Now(); time.Since(began) < plugTime; time.Sleep(10 * time.Millisecond) {
		if _, found := findUSBAdapter(a.serial); !found {
			return err
		}
	}
	return errors.Join(err, fmt.Errorf("the kernel has not removed adapter %d: dmesg may say why", a.number))
}
