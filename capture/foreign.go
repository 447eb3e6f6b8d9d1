package capture

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/atmstack/atmstack/capture/internal/container"
)

// maxForeignKinds bounds how many kinds of record an error lists.
const maxForeignKinds = 8

// A foreignKind is a kind of record that held no ATM.
type foreignKind struct {
	link container.LinkType
	erf  container.ERFType
}

var (
	linkNames = map[container.LinkType]string{
		linkNull: "loopback", linkLoop: "loopback", linkEthernet: "Ethernet", 9: "PPP", 10: "FDDI", 104: "Cisco HDLC",
		linkRaw: "raw IP", linkOldRaw: "raw IP", linkIPv4: "IPv4", linkIPv6: "IPv6", 105: "802.11", 127: "802.11",
		107: "Frame Relay", linkCooked: "Linux cooked", linkCooked2: "Linux cooked", 140: "MTP2", 141: "MTP3",
		189: "USB", 220: "USB", container.LinkJuniperATM1: "Juniper ATM without its magic number",
		container.LinkJuniperATM2: "Juniper ATM without its magic number", 168: "Juniper PPPoE over ATM",
		238:                    "Juniper ATM circuit emulation",
		container.LinkDAGSONET: "PPP or HDLC over SONET", container.LinkDAGEthernet: "Ethernet",
	}
	erfNames = map[container.ERFType]string{1: "packet over SONET", 2: "Ethernet", 22: "IPv4", 23: "IPv6"}
)

func (k foreignKind) String() string {
	name, number := linkNames[k.link], fmt.Sprintf("link type %d", k.link)
	switch k.link {
	case container.LinkDAGSONET, container.LinkDAGEthernet:
		number = "pre-ERF DAG trace"
	case container.LinkERF:
		name, number = erfNames[k.erf], fmt.Sprintf("ERF type %d", k.erf)
	}
	if name == "" {
		return number
	}
	return name + " (" + number + ")"
}

func (p *pass) skipForeign(k foreignKind) {
	p.stats.NotATM++
	if len(p.foreign) < maxForeignKinds || p.foreign[k] > 0 {
		p.foreign[k]++
	}
}

// noATM says what the capture held, if none of it could be used.
func (p *pass) noATM() error {
	if p.frames > 0 || p.stats.Cells > 0 || len(p.foreign) == 0 {
		return nil
	}
	var held []string
	for _, k := range slices.SortedFunc(maps.Keys(p.foreign), func(a, b foreignKind) int {
		return cmp.Or(cmp.Compare(a.link, b.link), cmp.Compare(a.erf, b.erf))
	}) {
		noun := "packets"
		if p.foreign[k] == 1 {
			noun = "packet"
		}
		held = append(held, fmt.Sprintf("%d %s of %v", p.foreign[k], noun, k))
	}
	carriers := ""
	if p.lines.pseudowires.sawMPLS {
		carriers = "; no MPLS label in it shows the signs of an ATM pseudowire"
	}
	if p.lines.pseudowires.sawL2TP {
		carriers += "; no L2TPv3 session in it shows the signs of an ATM pseudowire"
	}
	return fmt.Errorf("%w: it holds %s, and no cells or AAL5 frames, nor SSCOP in UDP%s", ErrNoATM, strings.Join(held, ", "), carriers)
}
