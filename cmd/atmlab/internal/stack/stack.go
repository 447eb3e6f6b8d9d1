// Package stack puts SSCOP and a coordination function on a bearer, brings the
// link up, and tells the user how it fares.
package stack

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// A Stack is a coordinator as the flags describe it, not yet on a bearer.
type Stack struct {
	Coordinator sscop.Coordinator
	NNI         *sscf.NNI      // the coordinator again, if it is one
	Limits      framing.Limits // of a message
	TimerPoll   time.Duration
}

// Over puts the stack on an open VC of b, with its metrics.
func (s Stack) Over(vc net.Conn, b bearer.Bearer) *sscop.Conn {
	conn := sscop.NewConn(vc, s.Coordinator)
	b.Metrics.AddSSCOP(b.Label(), conn.Stats)
	return conn
}

// Protocol says what a capture should call the stack's frames.
func (s Stack) Protocol() capture.Protocol {
	if s.NNI != nil {
		return capture.NNI
	}
	return capture.SSCOP
}

// BringUp establishes the link, or with listen waits for the peer to.
func (s Stack) BringUp(ctx context.Context, conn *sscop.Conn, listen bool) error {
	if listen && s.NNI == nil {
		return conn.Accept(ctx)
	}
	// At an NNI both ends start, so listening is starting until someone answers.
	for {
		err := conn.Dial(ctx)
		down, _ := errors.AsType[*sscop.ReleaseError](err)
		if down == nil || !errors.Is(err, sscop.NoAnswer) {
			return err
		}
		if !listen {
			return &sscop.ReleaseError{Reason: fmt.Errorf("%w; start the far end with --listen, on the same VC and with the ports swapped", down.Reason)}
		}
	}
}
