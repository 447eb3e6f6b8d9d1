package bridge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/atmdev"
)

// A pump moves packets between a TAP or TUN device and a VC. It has no queue:
// while the VC is busy, packets wait in the interface's.
type pump struct {
	config Config
	device device
	vc     io.ReadWriteCloser

	sent, received, notSent, notReceived atomic.Uint64
	warnedOfSubnet                       bool
}

// A device is a TAP or TUN interface.
type device interface {
	io.ReadWriteCloser
	addresses() []ownAddress

	// overflows counts the packets that found its queue full. It keeps its last
	// value when the interface has gone.
	overflows() uint64
}

func (p *pump) Name() string { return p.config.Name }

func (p *pump) Stats() Stats {
	return Stats{
		Sent: p.sent.Load(), Received: p.received.Load(), NotSent: p.notSent.Load(), NotReceived: p.notReceived.Load(),
		Overflowed: p.device.overflows(),
	}
}

func (p *pump) Run(ctx context.Context) error {
	return runUntil(ctx, p.stop, p.send, p.receive)
}

func (p *pump) stop() error {
	p.device.overflows()
	p.device.Close()
	return p.vc.Close()
}

// runUntil runs loops until one fails or ctx ends, and then ends the rest with stop.
func runUntil(ctx context.Context, stop func() error, loops ...func() error) (err error) {
	var running sync.WaitGroup
	ended := make(chan error, len(loops))
	for _, loop := range loops {
		running.Go(func() { ended <- loop() })
	}
	select {
	case <-ctx.Done():
	case err = <-ended:
	}
	err = errors.Join(err, stop())
	running.Wait()
	return err
}

func (p *pump) send() error {
	// The room in front takes the header. A packet that fills the rest is too
	// long for any VC, so one that was cut short is never sent.
	buf := make([]byte, longestHeader+aal5.MaxSDU+1)
	for {
		n, err := p.device.Read(buf[longestHeader:])
		if err != nil {
			return fmt.Errorf("the interface %s has gone: %w", p.config.Name, err)
		}
		header, ok := p.config.header(buf[longestHeader:][:n])
		frame := buf[longestHeader-len(header) : longestHeader+n]
		if !ok || len(frame) > aal5.MaxSDU {
			p.notSent.Add(1)
			continue
		}
		copy(frame, header)
		switch _, err := p.vc.Write(frame); {
		case err == nil:
			p.sent.Add(1)
		case errors.Is(err, atmdev.ErrMessageSize): // someone has raised the MTU
			p.notSent.Add(1)
		default:
			p.notSent.Add(1)
			return err
		}
	}
}

func (p *pump) receive() error {
	type kind struct {
		Encapsulation
		known bool
	}
	reported := map[kind]bool{}
	buf := make([]byte, aal5.MaxSDU)
	for {
		n, err := p.vc.Read(buf)
		if errors.Is(err, io.EOF) {
			return errors.New("the far end released the VC")
		} else if err != nil {
			return err
		}
		if request, ok := parseAddressRequest(buf[:n]); ok && p.config.AnswersInATMARP() {
			if err := p.answer(request); err != nil {
				return err
			}
			continue
		}
		packet, ok := p.config.unwrap(buf[:n])
		if !ok {
			p.notReceived.Add(1)
			if e, known := recognise(buf[:n]); !reported[kind{e, known}] && p.config.Foreign != nil {
				reported[kind{e, known}] = true
				p.config.Foreign(buf[:n], e, known)
			}
			continue
		}
		switch _, err := p.device.Write(packet); {
		case err == nil:
			p.received.Add(1)
		case errors.Is(err, os.ErrClosed):
			return err
		default: // the interface is down; if it has gone, send says so
			p.notReceived.Add(1)
		}
	}
}

func (p *pump) answer(request addressRequest) error {
	replies := request.replies(p.device.addresses())
	if len(replies) == 0 {
		p.notReceived.Add(1)
		if !p.warnedOfSubnet && p.config.Unanswered != nil {
			p.warnedOfSubnet = true
			p.config.Unanswered(request.ip)
		}
	}
	for _, reply := range replies {
		if _, err := p.vc.Write(reply); err != nil {
			return err
		}
	}
	return nil
}
