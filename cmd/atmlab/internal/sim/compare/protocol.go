package compare

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/arq/timeout"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/sscop"
)

// A Protocol is one of package arq's, or a variety of SSCOP.
type Protocol struct {
	Name  string
	arq   arq.Protocol // 0 for SSCOP
	sscop sscop.Config
}

// Protocols returns all that can be compared.
func Protocols() (all []Protocol) {
	for _, p := range arq.Protocols() {
		all = append(all, Protocol{Name: p.String(), arq: p})
	}
	return append(all,
		Protocol{Name: "sscop"},
		Protocol{Name: "sscop-adaptive", sscop: sscop.Config{Adaptive: true}},
		Protocol{Name: "sscop-1993", sscop: sscop.Config{RTS: true, DoubleUSTAT: true, USTATOnPoll: true}},
	)
}

// Names returns the names of [Protocols].
func Names() (names []string) {
	for _, p := range Protocols() {
		names = append(names, p.Name)
	}
	return names
}

// ParseProtocol finds a protocol by its name, in either case.
func ParseProtocol(name string) (Protocol, error) {
	i := slices.Index(Names(), strings.ToLower(name))
	if i < 0 {
		return Protocol{}, fmt.Errorf("unknown protocol %q: want some of %s", name, strings.Join(Names(), ", "))
	}
	return Protocols()[i], nil
}

// An end is a machine of either family, ready for data.
type end interface {
	drive.Machine
	Send(msg []byte) error

	// receive returns the next message, or why none will come.
	receive() (msg []byte, ok bool, err error)

	// payload returns the message that a PDU carries, or nil.
	payload(pdu []byte) []byte
}

func (c Case) newEnds() (ends [2]end, err error) {
	newEnd := c.newARQEnd
	if c.Protocol.arq == 0 {
		newEnd = c.newSSCOPEnd
	}
	for i := range ends {
		if ends[i], err = newEnd(); err != nil {
			return ends, err
		}
	}
	if caller, ok := ends[0].(*sscopEnd); ok {
		err = caller.establish(ends[1].(*sscopEnd))
	}
	return ends, err
}

type arqEnd struct{ *arq.Machine }

func (c Case) newARQEnd() (end, error) {
	// An answer may wait for a message that is leaving the other way.
	oneWay := c.Delay + c.Jitter + 2*c.lineTime(c.Size+c.Window/8+16) + time.Microsecond
	cfg := arq.Config{Protocol: c.Protocol.arq, Window: c.usedWindow(), Timeout: cmp.Or(c.Timeout, 3*oneWay), MaxDelay: oneWay}
	if c.Adaptive {
		cfg.Adaptive = &timeout.Config{}
	}
	m, err := arq.NewMachine(cfg)
	return arqEnd{m}, err
}

func (e arqEnd) receive() ([]byte, bool, error) {
	msg, ok := e.NextMessage()
	return msg, ok, nil
}

func (arqEnd) payload(pdu []byte) []byte {
	var p arq.PDU
	if p.Decode(pdu) != nil || p.Kind != arq.Data {
		return nil
	}
	return p.Body
}

type sscopEnd struct {
	sscop.Plain
	pdu sscop.PDU
}

func (c Case) newSSCOPEnd() (end, error) {
	cfg := c.Protocol.sscop
	cfg.Window, cfg.MaxSDU, cfg.SendBuffer = c.Window, MaxSize, 2*c.Window*MaxSize
	plain, err := sscop.NewPlain(cfg)
	return &sscopEnd{Plain: plain}, err
}

// establish uses a perfect path, since the other protocols need no setting up.
func (e *sscopEnd) establish(peer *sscopEnd) error {
	if err := e.Establish(drive.Epoch()); err != nil {
		return err
	}
	sim := drive.Sim{Now: drive.Epoch(), Ends: [2]drive.Machine{e, peer}, Paths: [2]drive.Path{new(drive.Channel), new(drive.Channel)}}
	if !sim.Run(0, func(time.Time) bool {
		event, _ := e.NextEvent()
		return event.Kind == sscop.EstablishConfirm
	}) {
		return errors.New("SSCOP did not connect")
	}
	return nil
}

func (e *sscopEnd) receive() ([]byte, bool, error) {
	for event, ok := e.NextEvent(); ok; event, ok = e.NextEvent() {
		if event.Kind != sscop.ErrorReport && event.Reason != nil {
			return nil, false, event.Reason
		}
	}
	msg, ok := e.NextMessage()
	return msg.Data, ok, nil
}

func (e *sscopEnd) payload(pdu []byte) []byte {
	if e.pdu.Decode(pdu) != nil || e.pdu.Type != sscop.SD {
		return nil
	}
	return e.pdu.Data
}
