package mtp3

import "sync/atomic"

// tra is the heading code of "traffic restart allowed", and the whole of its body.
const tra = 0x17

// A Responder does what a peer needs before it will use a link.
type Responder struct {
	Variant Variant
	Own     PointCode

	// AllowTraffic sends a TRA after the first link test of each connection. Some
	// peers count this end as reachable only once they have had one.
	AllowTraffic bool

	allowed atomic.Bool
}

// Reset prepares for a new connection.
func (r *Responder) Reset() { r.allowed.Store(false) }

// Answer returns the SLTA for a link test, and after it a TRA if one is due.
// For any other message it returns nil.
func (r *Responder) Answer(msg []byte) [][]byte {
	slta, ok := r.Variant.AnswerLinkTest(r.Own, msg)
	if !ok {
		return nil
	}
	if !r.AllowTraffic || r.allowed.Swap(true) {
		return [][]byte{slta}
	}
	h, _, _ := r.Variant.Decode(slta)
	h.Service, h.SLS = Management, 0 // it is about no one link
	return [][]byte{slta, append(r.Variant.Append(nil, h), tra)}
}
