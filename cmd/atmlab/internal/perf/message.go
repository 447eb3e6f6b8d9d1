package perf

import (
	"encoding/binary"
	"errors"
	"time"
)

// Every message begins with a header. Data is padded to the test's size, and a
// report goes on with what has arrived:
//
//	bytes   3       1       4        8         8         8
//	    | "prf" | kind | number | time | messages | bytes |
const (
	MinSize    = 16
	ReportSize = MinSize + 16
	magic      = "prf"
)

type kind byte

const (
	data       kind = 'd'
	request    kind = 'q' // data that must be reported at once
	end        kind = 'e'
	report     kind = 'r'
	lastReport kind = 'l'
)

var errNotPerf = errors.New("the other end is not perf, or is at the same side of the test: give --listen to exactly one")

type message struct {
	kind    kind
	number  uint32
	written time.Duration // on the sender's clock; a report repeats it
	arrived tally
}

func (m message) isReport() bool { return m.kind == report || m.kind == lastReport }

func (m message) append(b []byte) []byte {
	b = append(append(b, magic...), byte(m.kind))
	b = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(b, m.number), uint64(m.written))
	if m.isReport() {
		b = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, m.arrived.messages), m.arrived.bytes)
	}
	return b
}

// read returns the next message and its size. It must be a report or not, as told.
func read(conn Conn, buf []byte, wantReport bool) (m message, size int, err error) {
	if size, err = conn.Read(buf); err != nil {
		return m, 0, err
	}
	if size < MinSize || string(buf[:len(magic)]) != magic {
		return m, 0, errNotPerf
	}
	m = message{kind: kind(buf[3]), number: binary.BigEndian.Uint32(buf[4:]), written: time.Duration(binary.BigEndian.Uint64(buf[8:]))}
	if m.isReport() != wantReport || wantReport && size != ReportSize {
		return m, 0, errNotPerf
	}
	if wantReport {
		m.arrived = tally{binary.BigEndian.Uint64(buf[16:]), binary.BigEndian.Uint64(buf[24:])}
	}
	return m, size, nil
}
