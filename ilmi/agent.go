package ilmi

import (
	"slices"
	"time"

	"github.com/gosnmp/gosnmp"
)

// A failure is the error in a Response. The zero value is success.
type failure struct {
	status gosnmp.SNMPError
	at     int // the binding's position, from 1
}

// serve answers a request from the peer.
func (m *Machine) serve(now time.Time, request *gosnmp.SnmpPacket) {
	respond := func(bindings []binding, f failure) bool {
		return m.send(&gosnmp.SnmpPacket{
			PDUType: gosnmp.GetResponse, RequestID: request.RequestID, Variables: bindings, Error: f.status, ErrorIndex: uint8(f.at),
		})
	}
	if request.PDUType == gosnmp.SetRequest {
		respond(request.Variables, m.role.set(request.Variables))
		m.role.advance(now) // after the Response, which a switch awaits before it takes an address
		return
	}
	switch found, f := find(m.objects(now), request); {
	case f != failure{}:
		respond(request.Variables, f)
	case !respond(found, f):
		respond(request.Variables, failure{status: gosnmp.TooBig})
	}
}

// find returns what a Get or a GetNext asks for.
func find(objects []binding, request *gosnmp.SnmpPacket) (found []binding, f failure) {
	for i, wanted := range request.Variables {
		matches := func(b binding) bool { return b.Name == wanted.Name }
		if request.PDUType == gosnmp.GetNextRequest {
			after := arcs(wanted.Name)
			matches = func(b binding) bool { return slices.Compare(arcs(b.Name), after) > 0 }
		}
		at := slices.IndexFunc(objects, matches)
		if at < 0 {
			return nil, failure{gosnmp.NoSuchName, i + 1}
		}
		found = append(found, objects[at])
	}
	return found, failure{}
}
