package q2931

import (
	"math"
	"net"

	"github.com/atmstack/atmstack/cell"
)

// Class returns the class of service that a SETUP asks for. ABR counts as best
// effort, since nothing here takes part in its flow control.
func (m Message) Class() cell.Class {
	const cbrLeast, cbrMost = 0x04, 0x07 // with and without timing, for either loss priority
	bearer, _ := Find[BearerCapability](m)
	traffic, _ := Find[TrafficDescriptor](m)
	switch {
	case traffic.BestEffort || bearer.Transfer == ABR:
		return cell.BestEffort
	case bearer.Class == BearerA || bearer.Transfer >= cbrLeast && bearer.Transfer <= cbrMost:
		return cell.CBR
	}
	return cell.VBR
}

// begin has the VC keep to what the SETUP and the CONNECT settled.
func (c *Conn) begin() error {
	c.maxSDU = c.agreedSDU()
	out, in := c.agreedTraffic(c.call.placed()), c.agreedTraffic(!c.call.placed())
	c.receiveOnly = out.Peak == 0 && in.Peak != 0 // with both zero, no rate was stated
	service := cell.Service{Class: c.setup.Class()}
	service.PeakRate, c.bursts = planBursts(out, c.maxSDU)
	err := setService(c.vc, service)
	c.connected = err == nil
	return err
}

func setService(vc net.Conn, s cell.Service) error {
	if scheduled, ok := vc.(interface{ SetService(cell.Service) error }); ok {
		return scheduled.SetService(s)
	}
	return nil
}

func (c *Conn) agreedSDU() int {
	size := uint16(math.MaxUint16)
	for _, msg := range []Message{c.setup, c.answer} {
		switch aal, _ := Find[AALParameters](msg); {
		case !aal.statesSizes():
		case c.call.placed():
			size = min(size, aal.ForwardSDU)
		default:
			size = min(size, aal.BackwardSDU)
		}
	}
	return int(size)
}

// agreedTraffic returns what one direction may carry. A CONNECT can only lower it.
func (c *Conn) agreedTraffic(forward bool) Traffic {
	direction := func(msg Message) Traffic {
		d, _ := Find[TrafficDescriptor](msg)
		if forward {
			return d.Forward
		}
		return d.Backward
	}
	asked, granted := direction(c.setup), direction(c.answer)
	if granted.Peak != 0 && granted.Peak <= asked.Peak {
		return granted
	}
	return asked
}
