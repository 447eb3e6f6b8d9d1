package q2931

import (
	"slices"
	"testing"
)

func TestFaultyMessages(t *testing.T) {
	const addParty = 0x80
	setup := func(without ElementID, extra ...Element) Message {
		elements := slices.DeleteFunc(Elements(append(basics, ConnectionID{VC: vc40.VC})...), func(e Element) bool { return e.ID == without })
		return Message{Type: Setup, Ref: theirs, Elements: append(elements, extra...)}
	}
	connect := func(extra ...Element) Message {
		return Message{Type: Connect, Ref: ours, Elements: append(Elements(vc40), extra...)}
	}
	unknown := func(i Instruction) Element { return Element{0xf7, i, []byte{1}} }
	garbled := func(id ElementID, i Instruction) Element { return Element{id, i, make([]byte, 40)} }
	const ack = "CONNECT ACKNOWLEDGE"

	// The machine is a user side that has sent a SETUP with the reference ours.
	for name, c := range map[string]struct {
		version Version
		msg     Message
		hears   []string
		event   EventKind
	}{
		"SETUP without a number":       {msg: setup(idCalledNumber), hears: []string{"RELEASE COMPLETE cause 96 70"}},
		"SETUP without a VC":           {msg: setup(idConnection), hears: []string{"RELEASE COMPLETE cause 96 5a"}},
		"SETUP without QoS, 3.1":       {version: UNI31, msg: setup(idQoS), hears: []string{"RELEASE COMPLETE cause 96 5c"}},
		"SETUP without QoS, 4.0":       {msg: setup(idQoS), event: EventOffered},
		"SETUP with a bad bearer":      {msg: setup(idBearer, garbled(idBearer, 0)), hears: []string{"RELEASE COMPLETE cause 100 5e"}},
		"SETUP with a bad BHLI":        {msg: setup(0, garbled(idHighLayer, 0)), hears: []string{"STATUS state 6 cause 100 5d"}, event: EventOffered},
		"SETUP with an empty BHLI":     {msg: setup(0, Element{ID: idHighLayer}), event: EventOffered},
		"SETUP to many":                {msg: setup(idBearer, Elements(BearerCapability{Class: BearerX, Multipoint: true})...), hears: []string{"RELEASE COMPLETE cause 65"}},
		"SETUP, unknown, clear":        {msg: setup(0, unknown(ClearCall)), hears: []string{"RELEASE COMPLETE cause 99 f7"}},
		"SETUP, unknown, drop it all":  {msg: setup(0, unknown(DiscardMessageAndReport)), hears: []string{"STATUS state 0 cause 99 f7"}},
		"SETUP with the wrong flag":    {msg: Message{Type: Setup, Ref: CallRef{9, true}, Elements: setup(0).Elements}},
		"unknown element":              {msg: connect(unknown(0)), hears: []string{ack, "STATUS state 10 cause 99 f7"}, event: EventConnected},
		"unknown element, clear":       {msg: connect(unknown(ClearCall)), hears: []string{"RELEASE cause 99 f7"}, event: EventCleared},
		"unknown element, discard":     {msg: connect(unknown(Discard)), hears: []string{ack}, event: EventConnected},
		"unknown element, report":      {msg: connect(unknown(DiscardAndReport)), hears: []string{ack, "STATUS state 10 cause 99 f7"}, event: EventConnected},
		"unknown element, drop all":    {msg: connect(unknown(DiscardMessage))},
		"unknown element, drop, tell":  {msg: connect(unknown(DiscardMessageAndReport)), hears: []string{"STATUS state 1 cause 99 f7"}},
		"the gravest action wins":      {msg: connect(unknown(Discard), garbled(idQoS, ClearCall), unknown(DiscardMessage)), hears: []string{"RELEASE cause 100 5c"}, event: EventCleared},
		"element of 4.0 under 3.1":     {version: UNI31, msg: connect(Element{0x7e, ClearCall, []byte{1}}), hears: []string{"RELEASE cause 99 7e"}, event: EventCleared},
		"element of 4.0 under 4.0":     {msg: connect(Element{0x7e, ClearCall, []byte{1}}), hears: []string{ack}, event: EventConnected},
		"first reply without a VC":     {msg: Message{Type: CallProceeding, Ref: ours}, hears: []string{"STATUS state 1 cause 96 5a"}},
		"ALERTING under 3.1":           {version: UNI31, msg: Message{Type: Alerting, Ref: ours}, hears: []string{"STATUS state 1 cause 97 01"}},
		"NOTIFY":                       {msg: Message{Type: Notify, Ref: ours}},
		"unknown message":              {msg: Message{Type: addParty, Ref: ours}, hears: []string{"STATUS state 1 cause 97 80"}},
		"unknown message, discard":     {msg: Message{Type: addParty, Ref: ours, Instruction: Discard}},
		"unknown message, clear":       {msg: Message{Type: addParty, Ref: ours, Instruction: ClearCall}, hears: []string{"RELEASE cause 97 80"}, event: EventCleared},
		"out of turn":                  {msg: Message{Type: ConnectAcknowledge, Ref: ours}, hears: []string{"STATUS state 1 cause 101 0f"}},
		"STATUS without a state":       {msg: Message{Type: Status, Ref: ours, Elements: Elements(normal)}, hears: []string{"STATUS state 1 cause 96 14"}},
		"RELEASE without a cause":      {msg: Message{Type: Release, Ref: ours}, hears: []string{"RELEASE COMPLETE cause 96 08"}, event: EventCleared},
		"RELEASE with a bad cause":     {msg: Message{Type: Release, Ref: ours, Elements: []Element{garbled(idCause, 0)}}, hears: []string{"RELEASE COMPLETE cause 100 08"}, event: EventCleared},
		"CONNECT for no call":          {msg: Message{Type: Connect, Ref: theirs}, hears: []string{"RELEASE COMPLETE cause 81"}},
		"RELEASE COMPLETE for no call": {msg: Message{Type: ReleaseComplete, Ref: theirs}},
		"the dummy reference":          {msg: Message{Type: Connect, Ref: CallRef{dummyRef, true}}},
		"the global reference":         {msg: Message{Type: Setup}, hears: []string{"STATUS state 0 cause 81"}},
		"a global STATUS ENQUIRY":      {msg: Message{Type: StatusEnquiry}, hears: []string{"STATUS state 0 cause 81"}},
		"RESTART without a class":      {msg: Message{Type: Restart}, hears: []string{"STATUS state 0 cause 96 79"}},
		"RESTART without its VC":       {msg: Message{Type: Restart, Elements: Elements(RestartVC)}, hears: []string{"STATUS state 0 cause 96 5a"}},
		"RESTART of a path under 3.1":  {version: UNI31, msg: Message{Type: Restart, Elements: Elements(vc40, RestartPath)}, hears: []string{"STATUS state 0 cause 100 79"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t, Config{Side: User, Version: c.version})
			s.place()
			s.sayMessage(c.msg)
			s.hears(c.hears...)
			if got := append(s.news, Event{})[0].Kind; got != c.event {
				t.Errorf("the first event is %v, want %v", got, c.event)
			}
		})
	}
}

func TestWhatIsNotAMessageIsIgnored(t *testing.T) {
	s := newScript(t, Config{})
	setup := encode(t, Message{Type: Setup, Ref: theirs, Elements: Elements(basics...)})
	s.sayBytes(setup[:headerSize-1])
	s.sayBytes(append([]byte{8}, setup[1:]...))
	s.sayBytes(append([]byte{9, 2}, setup[2:]...))
	s.hears()
	s.events()
	s.sayBytes(append(setup, 0)) // the length is wrong, but all that is needed is there
	s.sayBytes(setup)            // a repeat
	s.events(EventOffered)
	if n := s.Stats().ProtocolErrors; n != 4 {
		t.Errorf("%d errors were counted, want 4", n)
	}
}

func TestUnknownElementsReachTheOwner(t *testing.T) {
	s := newScript(t, Config{})
	s.sayMessage(Message{Type: Setup, Ref: theirs, Elements: append(Elements(basics...), Element{0xf7, Discard, []byte{1}})})
	if !s.events(EventOffered)[0].Message.has(0xf7) {
		t.Error("the element is gone")
	}
}
