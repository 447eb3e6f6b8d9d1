package script

import (
	"bytes"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
)

// A Virtual is a [Line] to a machine, in virtual time. Set its fields before use.
type Virtual struct {
	Device drive.Machine
	User   func(now time.Time) // the layer above the machine, called after each of its inputs

	Delay    time.Duration // one way
	CellTime time.Duration

	// Alter, if set, returns what arrives in place of a PDU.
	Alter func(fromDevice bool, pdu []byte) [][]byte

	elapsed  time.Duration
	down, up lane // to and from the device
}

type lane struct {
	freeAt time.Time
	pdus   []timedPDU
}

type timedPDU struct {
	at  time.Time
	pdu []byte
}

func (l *lane) next() time.Time {
	if len(l.pdus) == 0 {
		return time.Time{}
	}
	return l.pdus[0].at
}

func (l *lane) pop() []byte {
	pdu := l.pdus[0].pdu
	l.pdus = l.pdus[1:]
	return pdu
}

// Now implements [Line].
func (v *Virtual) Now() time.Time { return drive.Epoch().Add(v.elapsed) }

// Send implements [Line].
func (v *Virtual) Send(pdu []byte) error {
	v.put(&v.down, bytes.Clone(pdu))
	return nil
}

func (v *Virtual) put(l *lane, pdu []byte) {
	if l.freeAt.Before(v.Now()) {
		l.freeAt = v.Now()
	}
	l.freeAt = l.freeAt.Add(time.Duration(cells(pdu)) * v.CellTime)
	arriving := [][]byte{pdu}
	if v.Alter != nil {
		arriving = v.Alter(l == &v.up, pdu)
	}
	for _, pdu := range arriving {
		l.pdus = append(l.pdus, timedPDU{l.freeAt.Add(v.Delay), pdu})
	}
}

// Receive implements [Line].
func (v *Virtual) Receive(deadline time.Time) ([]byte, error) {
	for {
		now := v.Now()
		for !v.up.freeAt.After(now) {
			pdu := v.Device.AppendPDU(now, nil)
			if len(pdu) == 0 {
				break
			}
			v.put(&v.up, pdu)
		}
		switch {
		case drive.Due(v.up.next(), now):
			return v.up.pop(), nil
		case drive.Due(v.down.next(), now):
			v.Device.HandlePDU(now, v.down.pop())
		case drive.Due(v.Device.Deadline(), now):
			v.Device.HandleTimeout(now)
		case drive.Due(deadline, now):
			return nil, nil
		default:
			next := drive.Earliest(drive.Earliest(v.up.next(), v.down.next()), drive.Earliest(v.Device.Deadline(), deadline))
			if v.up.freeAt.After(now) {
				next = drive.Earliest(next, v.up.freeAt)
			}
			v.elapsed += next.Sub(now)
			continue
		}
		if v.User != nil {
			v.User(now)
		}
	}
}
