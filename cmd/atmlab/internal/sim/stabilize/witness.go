package stabilize

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/atmstack/atmstack/arq"
)

// A witness watches a run from outside the machines, for symptoms.
//
// Messages carry their own numbers. After a correct state, a message's number
// and the count of deliveries before it differ by a constant, the offset. What
// it is depends on the damage done earlier, and is known only at the end.
type witness struct {
	narrate bool
	facts   []fact

	pdus       int // sent by the source
	deliveries int
	offset     int // at the last delivery
	inTurn     int // deliveries since lastDoubt
	lastDoubt  time.Duration
	before     arq.Stats // the source's
}

type fact struct {
	kind   factKind
	time   time.Duration
	pdus   int
	offset int // what a delivery or acknowledgement implies
	number int // of the message delivered
	text   string
}

type factKind int

const (
	remark factKind = iota
	symptom
	rubbish
	delivery
	acknowledgement
)

// isSymptom judges f, given the offset of the correct state.
func (f *fact) isSymptom(offset int) bool {
	switch f.kind {
	case delivery:
		return f.offset != offset
	case acknowledgement:
		return f.offset > offset
	}
	return f.kind != remark
}

func (w *witness) note(f fact, format string, args ...any) {
	f.pdus = w.pdus
	if w.narrate {
		f.text = fmt.Sprintf(format, args...)
	}
	if f.isSymptom(w.offset) {
		w.lastDoubt, w.inTurn = f.time, 0
	}
	w.facts = append(w.facts, f)
}

func (w *witness) delivered(since time.Duration, msg []byte) {
	if number, ok := messageNumber(msg); ok {
		offset := number - w.deliveries
		w.note(fact{kind: delivery, time: since, offset: offset, number: number}, "message %d is delivered", number)
		w.offset = offset
		w.inTurn++
	} else {
		w.note(fact{kind: rubbish, time: since}, "rubbish is delivered")
	}
	w.deliveries++
}

// inspect looks at the source after an input. deliveries is the destination's
// count when it sent the last answer that the source got.
func (w *witness) inspect(since time.Duration, now arq.Stats, deliveries int) {
	trouble := fact{kind: symptom, time: since}
	switch gone := int(now.Acknowledged + now.Abandoned); {
	case now.Resets > w.before.Resets:
		w.note(trouble, "the request is impossible, and the source begins a reset")
	case now.Abandoned > w.before.Abandoned:
		w.note(trouble, "the reset ends, and the source starts again with message %d", gone)
	case now.StrayAnswers > w.before.StrayAnswers:
		w.note(trouble, "the source ignores it")
	case now.Acknowledged > w.before.Acknowledged:
		w.note(fact{kind: acknowledgement, time: since, offset: gone - deliveries}, "the source lets go of message %d", gone-1)
	}
	w.before = now
}

func (w *witness) tell(since time.Duration, what string, pdu []byte) {
	var p arq.PDU
	if !w.narrate || p.Decode(pdu) != nil {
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
	w.facts = append(w.facts, fact{time: since, text: text})
}

func (w *witness) lastSymptom() fact {
	for _, f := range slices.Backward(w.facts) {
		if f.isSymptom(w.offset) {
			return f
		}
	}
	return fact{}
}

// firstInTurn returns the message from which all were delivered in turn.
func (w *witness) firstInTurn() int {
	first := math.MaxInt
	for _, f := range slices.Backward(w.facts) {
		if f.kind != delivery && f.kind != rubbish {
			continue
		}
		if f.isSymptom(w.offset) {
			break
		}
		first = f.number
	}
	return first
}

func messageNumber(msg []byte) (int, bool) {
	if len(msg) != 4 {
		return 0, false
	}
	return int(binary.BigEndian.Uint32(msg)), true
}
