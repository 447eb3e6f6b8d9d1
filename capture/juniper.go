package capture

import (
	"bytes"
	"encoding/binary"

	"github.com/atmstack/atmstack/capture/internal/container"
	"github.com/atmstack/atmstack/cell"
)

// A packet from a Juniper router's ATM interface names no VC. It is
//
//	| "MGC" | flags (1) | length (2) and extensions | cookie (4 or 8) | frame or OAM cell |
//
// Where the router has taken off all below IP, a protocol number (4) stands in
// place of the cookie.
const (
	juniperMagic      = "MGC"
	juniperHeaderSize = 4

	juniperReceived   = 0x01
	juniperNoLayer2   = 0x02
	juniperExtensions = 0x80

	juniperATM1OAM = 0x80 // the first byte of its cookie
	juniperATM2OAM = 0x70 // any of these bits, in the last byte of its cookie
)

func (p *pass) juniper(r *container.Record) {
	b := r.Data
	if len(b) >= juniperHeaderSize && !bytes.HasPrefix(b, []byte(juniperMagic)) {
		p.skipForeign(foreignKind{link: r.Link})
		return
	}
	flags, cookie, data, ok := cutJuniper(r.Link, b)
	if !ok {
		p.stats.Short++
		return
	}
	if !p.enterInterface(r, int(^flags&juniperReceived), true) {
		return
	}
	isOAM := r.Link == container.LinkJuniperATM1 && cookie[0] == juniperATM1OAM ||
		r.Link == container.LinkJuniperATM2 && cookie[len(cookie)-1]&juniperATM2OAM != 0
	switch length := r.Length - (len(b) - len(data)); {
	case flags&juniperNoLayer2 != 0:
		p.whole(cell.VC{}, data, length, IP)
	case !isOAM:
		p.whole(cell.VC{}, data, length, Unknown)
	case len(data) >= bareHeaderSize+cell.PayloadSize:
		p.takeCell(data[:bareHeaderSize+cell.PayloadSize])
	default:
		p.stats.Short++
	}
}

func cutJuniper(link container.LinkType, b []byte) (flags byte, cookie, data []byte, ok bool) {
	const lengthSize = 2
	if len(b) < juniperHeaderSize+lengthSize {
		return 0, nil, nil, false
	}
	flags, start, cookieSize := b[3], juniperHeaderSize, 4
	if flags&juniperExtensions != 0 {
		start += lengthSize + int(binary.BigEndian.Uint16(b[start:]))
	}
	if link == container.LinkJuniperATM2 && flags&juniperNoLayer2 == 0 {
		cookieSize = 8
	}
	if len(b) < start+cookieSize {
		return 0, nil, nil, false
	}
	return flags, b[start:][:cookieSize], b[start+cookieSize:], true
}
