package host

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

// explainAfter is how long a host waits for its address before it says why.
const explainAfter = 5 * time.Second

// DefaultESI returns an ESI that is the same on every run, and differs between
// the hosts on one machine: a kernel adapter's own, or one made from the bearer.
func DefaultESI(b bearer.Bearer) ilmi.ESI {
	const local = 0x02 // as in a MAC address that no maker assigned
	if esi := adapterESI(b); esi != (ilmi.ESI{}) {
		return esi
	}
	if b.LocalPort != 0 {
		return ilmi.ESI{local, 4: byte(b.LocalPort >> 8), 5: byte(b.LocalPort)}
	}
	hash := fnv.New64a()
	hash.Write([]byte(b.String()))
	return ilmi.ESI(hash.Sum([]byte{local}))
}

// UsableVCs returns the VCs that the bearer's cell headers can name.
func UsableVCs(b bearer.Bearer) ilmi.VCRange {
	if b.Format == cell.NNI {
		return ilmi.VCRange{MaxVPI: 1<<12 - 1, FirstVCI: 32, LastVCI: math.MaxUint16}
	}
	return ilmi.VCRange{} // all of a UNI
}

// Register gets the host an address from the switch, and keeps it registered
// until Close. With a limit of zero it waits for as long as ctx lasts.
func (h *Host) Register(ctx context.Context, cfg ilmi.Config, limit time.Duration, log *slog.Logger) error {
	vc, err := h.line.Open(ctx, ilmi.VC())
	if err != nil {
		return fmt.Errorf("ILMI: %w", err)
	}
	var begun atomic.Bool // until then, trouble is for the wait below to tell
	h.ilmi, err = ilmi.NewLink(vc, cfg, func(e ilmi.Event) {
		switch {
		case e.Kind == ilmi.EventRegistered:
			_ = h.SetVersion(e.Terms.Version) // ILMI gives only versions that exist
			h.registered.Store(&e)
			begun.Store(true)
			log.Info(fmt.Sprintf("registered %v (UNI %v, %v)", e.Addr, e.Terms.Version, e.Terms.VCs))
		case e.Kind == ilmi.EventUnregistered && !h.closing.Load():
			log.Warn(fmt.Sprintf("%v is no longer registered: %v", e.Addr, e.Err))
		case e.Kind == ilmi.EventTrouble && begun.Load():
			log.Warn("still trying to register: " + e.Err.Error())
		}
	})
	if err != nil {
		return errors.Join(err, vc.Close())
	}
	if limit > 0 {
		return explain(h.awaitAddress(ctx, limit))
	}
	if err = h.awaitAddress(ctx, explainAfter); errors.Is(err, errWaitOver) {
		log.Warn("still trying to register: " + explain(err).Error())
		_, err = h.ilmi.Wait(ctx)
	}
	return explain(err)
}

var errWaitOver = errors.New("waited")

func (h *Host) awaitAddress(ctx context.Context, limit time.Duration) error {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("%w %v", errWaitOver, limit))
	defer cancel()
	_, err := h.ilmi.Wait(ctx)
	return err
}

// explain adds the way out.
func explain(err error) error {
	switch {
	case errors.Is(err, ilmi.ErrSilent), errors.Is(err, ilmi.ErrNoPrefix):
		return fmt.Errorf("%w; check that a switch runs at the far end, and that its port has a prefix to hand out (ilmi_prefix in a lab file)", err)
	case errors.Is(err, ilmi.ErrRefused):
		return fmt.Errorf("%w; try another --esi", err)
	}
	return err
}

// Addr returns the address that was last registered, or the zero Addr.
func (h *Host) Addr() q2931.Addr {
	if e := h.registered.Load(); e != nil {
		return e.Addr
	}
	return q2931.Addr{}
}

// outOfRange reports whether the switch has said that calls cannot use vc.
func (h *Host) outOfRange(vc cell.VC) bool {
	e := h.registered.Load()
	return e != nil && !e.Terms.VCs.Contains(vc)
}

func (h *Host) unregister(ctx context.Context) {
	if h.closing.Store(true); h.ilmi != nil {
		_ = h.ilmi.Shutdown(ctx) // it carries no user's data
	}
}

func adapterESI(b bearer.Bearer) (esi ilmi.ESI) {
	if b.Kind != bearer.PVC {
		return esi
	}
	addr, err := atmdev.ParsePVCAddr(b.Address)
	adapters, _ := atmdev.Adapters() // opening the bearer reports what is wrong
	for _, a := range adapters {
		if err == nil && a.Number == addr.Adapter {
			copy(esi[:], a.ESI)
		}
	}
	return esi
}
