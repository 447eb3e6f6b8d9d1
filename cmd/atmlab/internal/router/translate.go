package router

import (
	"slices"

	"github.com/atmstack/atmstack/q2931"
)

// translate returns a message with the elements that go on to the other party.
// Between ports of one version they keep their bytes. An unknown one has been
// dealt with as its action indicator asked, which is never to pass it on.
func translate(msg q2931.Message, from, to q2931.Version) q2931.Message {
	elements := msg.Known(from)
	if from == to {
		msg.Elements = elements
		return msg
	}
	msg.Elements = nil
	for _, e := range elements {
		switch v, _ := e.Value(); v := v.(type) {
		case q2931.CauseInfo:
			if mapped := v.Cause.In(to); mapped != v.Cause {
				v.Cause = mapped
				e.Contents = q2931.Elements(v)[0].Contents
			}
		case q2931.BearerCapability:
			if mapped := transferIn31(v); to == q2931.UNI31 && mapped != v.Transfer {
				v.Transfer = mapped
				e.Contents = q2931.Elements(v)[0].Contents
			}
		case q2931.TrafficDescriptor:
			if to == q2931.UNI31 && msg.Type != q2931.Setup {
				continue // 3.1 does not negotiate
			}
		case q2931.CalledSubaddress, q2931.CallingSubaddress:
			if to == q2931.UNI31 && !isOnlySubaddressFor31(e, elements) {
				continue
			}
		}
		msg.Elements = append(msg.Elements, e)
	}
	return msg
}

// transferIn31 returns the nearest transfer capability that UNI 3.1 has.
func transferIn31(b q2931.BearerCapability) q2931.TransferCapability {
	const cbrBothCLP, nonRealTimeBothCLP, realTimeBothCLP = 0x07, 0x0b, 0x13
	switch {
	case b.Transfer == q2931.ABR: // has none, and the call is refused
	case b.Class != q2931.BearerX:
		return 0 // there the class alone says it
	case b.Transfer == cbrBothCLP:
		return q2931.CBR
	case b.Transfer == nonRealTimeBothCLP:
		return q2931.NonRealTimeVBR
	case b.Transfer == realTimeBothCLP:
		return q2931.RealTimeVBR
	}
	return b.Transfer
}

// isOnlySubaddressFor31 reports whether e is the one of its kind to keep: the
// ATM address, if there is one, and else the first.
func isOnlySubaddressFor31(e q2931.Element, all []q2931.Element) bool {
	const typeBits, atmAddress = 0x70, 0x10
	kind := slices.DeleteFunc(slices.Clone(all), func(other q2931.Element) bool { return other.ID != e.ID })
	best := max(0, slices.IndexFunc(kind, func(other q2931.Element) bool { return other.Contents[0]&typeBits == atmAddress }))
	return slices.Equal(kind[best].Contents, e.Contents)
}

// checkVersion refuses a SETUP that would lose an element which its sender
// marked as one to clear the call for.
func checkVersion(setup q2931.Message, from, to q2931.Version) error {
	const actionBits = 0x17
	for _, e := range setup.Known(from) {
		if !e.ID.DefinedIn(to) && e.Instruction&actionBits == q2931.ClearCall {
			return q2931.CauseUnknownElement
		}
	}
	return nil
}
