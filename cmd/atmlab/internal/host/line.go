package host

import (
	"context"
	"errors"
	"net"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/ilmi"
)

// A kernelLine opens the VCs of signalling and ILMI with another QoS than those of calls.
type kernelLine struct {
	calls, control bearer.VCs
	signalling     cell.VC
}

func openLine(b bearer.Bearer) (bearer.VCs, error) {
	calls, err := b.OpenVCs()
	if err != nil || !b.IsKernel() {
		return calls, err
	}
	qos, _ := b.KernelQoS() // OpenVCs has read it
	b.QoS = controlQoS(qos).String()
	control, err := b.OpenVCs()
	if err != nil {
		return nil, errors.Join(err, calls.Close())
	}
	return kernelLine{calls, control, b.PortVC()}, nil
}

// controlQoS keeps a call's class and rates, but carries messages of any size both ways.
func controlQoS(q atmdev.QoS) atmdev.QoS {
	if q.Send.Off {
		q.Send = q.Receive
	} else if q.Receive.Off {
		q.Receive = q.Send
	}
	q.Send.MaxSDU, q.Receive.MaxSDU = 0, 0
	return q
}

func (l kernelLine) Open(ctx context.Context, vc cell.VC) (net.Conn, error) {
	if vc == l.signalling || vc == ilmi.VC() {
		return l.control.Open(ctx, vc)
	}
	return l.calls.Open(ctx, vc)
}

func (l kernelLine) Close() error { return errors.Join(l.calls.Close(), l.control.Close()) }
