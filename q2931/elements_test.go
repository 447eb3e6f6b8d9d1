package q2931

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cell"
)

func TestShiftedElementsAreNotStandardOnes(t *testing.T) {
	shift := func(id ElementID, codeset byte) Element {
		return Element{ID: id, Contents: []byte{extension | codeset}}
	}
	foreign := Element{idCalledNumber, Discard, []byte("not a number")}
	high := Elements(HighLayer{HighLayerUser, []byte{1}})[0]
	s := newScript(t, Config{Side: Network})
	s.sayMessage(Message{Type: Setup, Ref: theirs, Elements: slices.Concat(
		[]Element{shift(idNonLockingShift, 6), foreign}, Elements(basics...), []Element{shift(idLockingShift, 7), foreign, high})})
	s.hears("STATUS state 1 cause 99 5d")
	setup := s.events(EventOffered)[0].Message
	if _, found := Find[HighLayer](setup); found || setup.Called() != bob || len(setup.Known(UNI40)) != len(basics) ||
		!strings.HasSuffix(setup.String(), "element 0x5d of codeset 7: 8101") {
		t.Errorf("got %v", setup)
	}

	must(s.Setup(s.now(), append(Elements(basics[:3]...), shift(idLockingShift, 6), foreign)))
	if sent := s.hears("SETUP 0/33")[0]; !sent.has(idConnection) || !sent.has(idQoS) {
		t.Errorf("the machine's own elements are shifted: %v", sent)
	}
}

func TestRestartAcknowledgeRepeatsTheIdentifier(t *testing.T) {
	for _, elements := range []string{"5a8000058c000000637980000181", "5a80000580000700207980000180", "5a80000588000000207980000182"} {
		s := newScript(t, Config{})
		s.sayBytes(must(hex.DecodeString("09030000004680000e" + elements)))
		if got := fmt.Sprintf("%x", encode(t, s.heard[0])); got != "09038000004e80000e"+elements {
			t.Errorf("got %s, want the elements %s", got, elements)
		}
	}
}

func TestCause23HasTwoMeanings(t *testing.T) {
	for coding, want := range map[Instruction]string{0: "redirection", networkCoding: "withheld number"} {
		s := newScript(t, Config{})
		s.active()
		cause := Element{idCause, coding, []byte{0x80, 0x97}}
		s.sayMessage(Message{Type: Release, Ref: ours, Elements: []Element{cause}})
		if err := s.events(EventCleared, EventFreed)[0].Err; !strings.Contains(err.Error(), want) || !strings.Contains(cause.Text(), want) {
			t.Errorf("got %q and %q, want %q", err, cause.Text(), want)
		}
	}
}

func TestUnsupportedAALHasTheVersionsCause(t *testing.T) {
	for version, want := range map[Version]string{UNI31: "(cause 78)", UNI40: "(cause 93)"} {
		backToBack(t, Config{Version: version}, Config{Version: version}, func(t *testing.T, a, b party) {
			must(b.Listen(bob))
			_, err := a.Dial(context.Background(), alice, bob, AALParameters{Type: 1})
			wantError(t, err, CauseAALUnsupported)
			wantLoss(t, err, want)
		})
	}
}

func TestConnectReturnsTheAALParameters(t *testing.T) {
	sizes := func(forward, backward uint16) AALParameters {
		return AALParameters{Type: AAL5, ForwardSDU: forward, BackwardSDU: backward}
	}
	for _, c := range []struct {
		asked  AALParameters
		answer []Value
		want   AALParameters
	}{
		{sizes(1000, 200), nil, sizes(1000, 200)},
		{sizes(1000, 200), []Value{sizes(100, 300)}, sizes(100, 200)},
		{sizes(0, 0), []Value{sizes(100, 300)}, AALParameters{}},
	} {
		backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
			ctx, l := context.Background(), must(b.Listen(bob))
			go func() { _, _ = must(l.Next(ctx)).Answer(ctx, c.answer...) }() // Dial shows a failure
			if got, _ := Find[AALParameters](must(a.Dial(ctx, alice, bob, c.asked)).answer); got.String() != c.want.String() {
				t.Errorf("to %v came %v, want %v", c.asked, got, c.want)
			}
		})
	}
}

func TestNumbersWithSubaddresses(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		number, both := MustParseAddr("+4121"), MustParseAddr("4121+"+bob.String())
		ctx, osi := context.Background(), CalledSubaddress{0, alice.nsap[:]}
		bare, whole := must(b.Listen(number)), must(b.Listen(both))
		for l, values := range map[*Listener][]Value{bare: {osi}, whole: {osi, CalledSubaddress{subaddressATM, bob.nsap[:]}}} {
			go func() { must(a.Dial(ctx, alice, number, values...)) }()
			if to := must(l.Accept()).LocalAddr(); l == whole && to != both {
				t.Errorf("the call is to %v", to)
			}
		}
	})
}

func TestAChoiceOfLowLayers(t *testing.T) {
	backToBack(t, Config{}, Config{}, func(t *testing.T, a, b party) {
		ip, llc := LowLayer{Layer3: Layer3TR9577, NLPID: 0xcc}, LowLayer{Layer2: Layer2LLC}
		out, in := connect(a, must(b.Listen(bob, llc)), ip, HighLayer{Info: []byte{1}}, llc)
		want := "repeat indicator: 82; low layer (BLLI): layer 3 TR 9577, IP; low layer (BLLI): layer 2 LLC; high"
		if chosen, _ := Find[LowLayer](out.answer); chosen.Layer2 != Layer2LLC || !strings.Contains(in.Setup().String(), want) {
			t.Errorf("%v was chosen of %v", chosen, in.Setup())
		}
	})
}

func TestClassOfASetup(t *testing.T) {
	for bearer, want := range map[BearerCapability]cell.Class{
		{Class: BearerA}: cell.CBR, {Class: BearerX, Transfer: CBR}: cell.CBR, {Class: BearerX, Transfer: 7}: cell.CBR,
		{Class: BearerC}: cell.VBR, {Class: BearerX, Transfer: RealTimeVBR}: cell.VBR, {Class: BearerX, Transfer: ABR}: cell.BestEffort,
	} {
		if got := (Message{Elements: Elements(bearer, TrafficDescriptor{})}).Class(); got != want {
			t.Errorf("%v is %v, want %v", bearer, got, want)
		}
	}
}
