package stabilize

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/atmstack/atmstack/arq"
)

// A monitor watches a run from outside the machines, for symptoms.
//
// Messages carry their own numbers. After a correct state, a message's number
// and the count of deliveries before it differ by a constant, the offset. What
// it is depends on the damage done earlier, and is known only at the end.
type monitor struct {
	tracing bool
	entries []entry

	pdus        int // sent by the source
	deliveries  int
	offset      int // at the last delivery
	inOrder     int // deliveries since lastSuspect
	lastSuspect time.Duration
	before      arq.Stats // the source's
}

type entry struct {
	kind   entryKind
	time   time.Duration
	pdus   int
	offset int // what a delivery or acknowledgement implies
	number int // of the message delivered
	text   string
}

type entryKind int

const (
	traceOnly entryKind = iota
	symptom
	garbageDelivery
	delivery
	acknowledgement
)

// isSymptom judges e, given the offset of the correct state.
func (e *entry) isSymptom(offset int) bool {
	switch e.kind {
	case delivery:
		return e.offset != offset
	case acknowledgement:
		return e.offset > offset
	}
	return e.kind != traceOnly
}

func (m *monitor) note(e entry, format string, args ...any) {
	e.pdus = m.pdus
	if m.tracing {
		e.text = fmt.Sprintf(format, args...)
	}
	if e.isSymptom(m.offset) {
		m.lastSuspect, m.inOrder = e.time, 0
	}
	m.entries = append(m.entries, e)
}

func (m *monitor) delivered(since time.Duration, msg []byte) {
	if number, ok := messageNumber(msg); ok {
		offset := number - m.deliveries
		m.note(entry{kind: delivery, time: since, offset: offset, number: number}, "message %d is delivered", number)
		m.offset = offset
		m.inOrder++
	} else {
		m.note(entry{kind: garbageDelivery, time: since}, "rubbish is delivered")
	}
	m.deliveries++
}

// inspect looks at the source after an input. deliveries is the destination's
// count when it sent the last answer that the source got.
func (m *monitor) inspect(since time.Duration, now arq.Stats, deliveries int) {
	bad := entry{kind: symptom, time: since}
	switch gone := int(now.Acknowledged + now.Abandoned); {
	case now.Resets > m.before.Resets:
		m.note(bad, "the request is impossible, and the source begins a reset")
	case now.Abandoned > m.before.Abandoned:
		m.note(bad, "the reset ends, and the source starts again with message %d", gone)
	case now.StrayAnswers > m.before.StrayAnswers:
		m.note(bad, "the source ignores it")
	case now.Acknowledged > m.before.Acknowledged:
		m.note(entry{kind: acknowledgement, time: since, offset: gone - deliveries}, "the source lets go of message %d", gone-1)
	}
	m.before = now
}

func (m *monitor) tracePDU(since time.Duration, what string, pdu []byte) {
	var p arq.PDU
	if !m.tracing || p.Decode(pdu) != nil {
		return
	}
	text := what + " " + p.Kind.String()
	if p.Kind != arq.Reset && p.Kind != arq.ResetDone {
		text += fmt.Sprint(" ", p.Seq)
		if p.Phase {
			text += "'"
		}
	}
	if number, ok := messageNumber(p.Body); ok && p.Kind == arq.Data {
		text += fmt.Sprintf(" (message %d)", number)
	}
	m.entries = append(m.entries, entry{time: since, text: text})
}

func (m *monitor) lastSymptom() entry {
	for _, e := range slices.Backward(m.entries) {
		if e.isSymptom(m.offset) {
			return e
		}
	}
	return entry{}
}

// firstInOrder returns the message from which all were delivered in turn.
func (m *monitor) firstInOrder() int {
	first := math.MaxInt
	for _, e := range slices.Backward(m.entries) {
		if e.kind != delivery && e.kind != garbageDelivery {
			continue
		}
		if e.isSymptom(m.offset) {
			break
		}
		first = e.number
	}
	return first
}

func messageNumber(msg []byte) (int, bool) {
	if len(msg) != 4 {
		return 0, false
	}
	return int(binary.BigEndian.Uint32(msg)), true
}
