package q2931

import (
	"errors"
	"fmt"
)

// An element is its identifier, an instruction, a 16-bit length and contents.
const elementHeaderSize = 4

// An ElementID says what an information element holds.
type ElementID uint8

const (
	idCause             ElementID = 0x08
	idCallState         ElementID = 0x14
	idNotification      ElementID = 0x27
	idAAL               ElementID = 0x58
	idTraffic           ElementID = 0x59
	idConnection        ElementID = 0x5a
	idQoS               ElementID = 0x5c
	idHighLayer         ElementID = 0x5d
	idBearer            ElementID = 0x5e
	idLowLayer          ElementID = 0x5f
	idLockingShift      ElementID = 0x60
	idNonLockingShift   ElementID = 0x61
	idRepeat            ElementID = 0x63
	idCallingNumber     ElementID = 0x6c
	idCallingSubaddress ElementID = 0x6d
	idCalledNumber      ElementID = 0x70
	idCalledSubaddress  ElementID = 0x71
	idRestart           ElementID = 0x79
	idExtendedQoS       ElementID = 0xec
)

// An elementKind is what is known about one identifier. Elements without a
// parser are legal in a call, and pass through it uninterpreted.
type elementKind struct {
	name  string
	since Version
	parse func(contents []byte) (v Value, ok bool)
}

var elementKinds = [256]elementKind{
	idCause:             {"cause", UNI31, parseCause},
	idCallState:         {"call state", UNI31, parseCallState},
	idAAL:               {"AAL parameters", UNI31, parseAAL},
	idTraffic:           {"traffic descriptor", UNI31, parseTraffic},
	idConnection:        {"connection identifier", UNI31, parseConnection},
	idQoS:               {"QoS", UNI31, parseQoS},
	idHighLayer:         {"high layer (BHLI)", UNI31, parseHighLayer},
	idBearer:            {"bearer capability", UNI31, parseBearer},
	idLowLayer:          {"low layer (BLLI)", UNI31, parseLowLayer},
	idCallingNumber:     {"calling number", UNI31, parseCallingNumber},
	idCallingSubaddress: {"calling subaddress", UNI31, parseSubaddress[CallingSubaddress]},
	idCalledNumber:      {"called number", UNI31, parseCalledNumber},
	idCalledSubaddress:  {"called subaddress", UNI31, parseSubaddress[CalledSubaddress]},
	idRestart:           {"restart indicator", UNI31, parseRestart},

	0x54: {name: "endpoint reference", since: UNI31},
	0x55: {name: "endpoint state", since: UNI31},
	0x60: {name: "locking shift", since: UNI31},
	0x61: {name: "non-locking shift", since: UNI31},
	0x62: {name: "sending complete", since: UNI31},
	0x63: {name: "repeat indicator", since: UNI31},
	0x78: {name: "transit network selection", since: UNI31},

	0x04: {name: "narrowband bearer capability", since: UNI40},
	0x1e: {name: "progress indicator", since: UNI40},
	0x27: {name: "notification indicator", since: UNI40},
	0x42: {name: "end-to-end transit delay", since: UNI40},
	0x4c: {name: "connected number", since: UNI40},
	0x4d: {name: "connected subaddress", since: UNI40},
	0x5b: {name: "OAM traffic descriptor", since: UNI40},
	0x7c: {name: "narrowband low layer", since: UNI40},
	0x7d: {name: "narrowband high layer", since: UNI40},
	0x7e: {name: "user-to-user information", since: UNI40},
	0x7f: {name: "generic identifier transport", since: UNI40},
	0x81: {name: "minimum traffic descriptor", since: UNI40},
	0x82: {name: "alternative traffic descriptor", since: UNI40},
	0x84: {name: "ABR setup parameters", since: UNI40},
	0x89: {name: "broadband report type", since: UNI40},
	0xe4: {name: "ABR additional parameters", since: UNI40},
	0xe8: {name: "leaf initiated join call identifier", since: UNI40},
	0xe9: {name: "leaf initiated join parameters", since: UNI40},
	0xea: {name: "leaf sequence number", since: UNI40},
	0xeb: {name: "connection scope selection", since: UNI40},
	0xec: {name: "extended QoS parameters", since: UNI40},
	0xf0: {name: "minimum desired cell rate", since: UNI40},
}

// String returns the element's name, such as "called number".
func (id ElementID) String() string {
	if name := elementKinds[id].name; name != "" {
		return name
	}
	return fmt.Sprintf("element 0x%02x", uint8(id))
}

// DefinedIn reports whether call control knows the element under version v.
func (id ElementID) DefinedIn(v Version) bool {
	since := elementKinds[id].since
	return since != 0 && since <= v
}

// An Element is one information element, uninterpreted.
type Element struct {
	ID          ElementID
	Instruction Instruction // bits 7 and 6 hold the coding standard
	Contents    []byte
}

// A Value is the meaning of an element: [AALParameters], [TrafficDescriptor],
// [BearerCapability], [QoS], [CalledNumber], [CallingNumber],
// [CalledSubaddress], [CallingSubaddress], [HighLayer], [LowLayer],
// [ConnectionID], [CauseInfo], [CallState] or [RestartClass].
type Value interface {
	// ID returns the identifier of the element that carries the value.
	ID() ElementID

	// String returns the value in words, without the element's name.
	String() string

	contents() []byte
}

// Elements encodes values, in order.
func Elements(values ...Value) []Element {
	elements := make([]Element, len(values))
	for i, v := range values {
		elements[i] = Element{ID: v.ID(), Contents: v.contents()}
		if qos, ok := v.(QoS); ok && qos != (QoS{}) {
			elements[i].Instruction = networkCoding // the ITU defines class 0 only
		}
	}
	return elements
}

// Errors of [Element.Value].
var (
	ErrUninterpreted = errors.New("not interpreted")
	ErrContents      = errors.New("malformed contents")
)

// Value interprets the element. The result may share memory with Contents.
func (e Element) Value() (Value, error) {
	parse := elementKinds[e.ID].parse
	if parse == nil {
		return nil, fmt.Errorf("%v: %w", e.ID, ErrUninterpreted)
	}
	if len(e.Contents) > 0 {
		if v, ok := parse(e.Contents); ok {
			return v, nil
		}
	}
	return nil, fmt.Errorf("%v: %w", e.ID, ErrContents)
}

// Text returns the contents in words, or in hex if they cannot be interpreted.
// It holds printable ASCII only.
func (e Element) Text() string {
	v, err := e.Value()
	cause, isCause := v.(CauseInfo)
	switch {
	case isCause:
		return cause.describe(e.forumCoded())
	case err == nil:
		return v.String()
	case len(e.Contents) == 0:
		return "empty"
	case errors.Is(err, ErrContents):
		return fmt.Sprintf("malformed, %x", e.Contents)
	}
	return fmt.Sprintf("%x", e.Contents)
}

func (e Element) forumCoded() bool { return e.Instruction&networkCoding == networkCoding }

// String returns the element's name and its [Element.Text].
func (e Element) String() string { return e.ID.String() + ": " + e.Text() }
