package dissect

import (
	"encoding/hex"
	"net/netip"

	"github.com/google/gopacket/layers"
)

// appendText appends each layer with two spaces after it.
func (n *network) appendText(b []byte) []byte {
	if n.has(foundLLC) {
		b = append(n.appendLLC(b), "  "...)
	}
	if n.has(foundEthernet) {
		b = appendMAC(appendMAC(b, "Ethernet ", n.ethernet.SrcMAC), " > ", n.ethernet.DstMAC)
		if !n.has(foundIP | foundARP | foundPPP) {
			b = hex16(b, " type 0x", uint16(n.ethernet.EthernetType))
		}
		b = append(b, "  "...)
	}
	if n.has(foundPPP) {
		if name := pppNames[n.pppType]; name == "" {
			b = hex16(b, "PPP 0x", uint16(n.pppType))
		} else if b = append(b, "PPP"...); !n.has(foundIP) {
			b = words(b, " ", name)
		}
		b = append(b, "  "...)
	}
	if n.has(foundARP) {
		b = append(n.appendARP(b), "  "...)
	}
	if n.has(foundATMARP) {
		b = append(n.atmarp.appendText(b), "  "...)
	}
	if n.has(foundIP) {
		b = append(n.appendIP(b), "  "...)
	}
	if n.has(foundDamage) {
		b = append(b, "malformed or cut short  "...)
	}
	return b
}

func (n *network) appendLLC(b []byte) []byte {
	if !n.llc.HasSNAP {
		return hex16(b, "LLC 0x", uint16(n.llc.LLC.DSAP)<<8|uint16(n.llc.LLC.SSAP))
	}
	if b = append(b, "LLC/SNAP"...); n.found&^foundDamage == foundLLC {
		b = hex16(hex.AppendEncode(append(b, " OUI "...), n.llc.SNAP.OrganizationalCode), " type 0x", uint16(n.llc.SNAP.Type))
	}
	return b
}

func (n *network) appendARP(b []byte) []byte {
	from, isIP := netip.AddrFromSlice(n.arp.SourceProtAddress)
	to, _ := netip.AddrFromSlice(n.arp.DstProtAddress)
	switch {
	case !isIP || n.arp.AddrType != layers.LinkTypeEthernet:
	case n.arp.Operation == layers.ARPRequest:
		return from.AppendTo(append(to.AppendTo(append(b, "ARP who has "...)), ", asks "...))
	case n.arp.Operation == layers.ARPReply:
		return from.AppendTo(append(b, "ARP reply from "...))
	}
	return number(b, "ARP operation ", n.arp.Operation)
}

func (n *network) appendIP(b []byte) []byte {
	b = append(number(b, "IPv", n.version), ' ')
	if n.has(foundPorts) {
		b = netip.AddrPortFrom(n.to, n.toPort).AppendTo(append(netip.AddrPortFrom(n.from, n.fromPort).AppendTo(b), " > "...))
	} else {
		b = n.to.AppendTo(append(n.from.AppendTo(b), " > "...))
	}
	b = n.appendProtocol(append(b, ' '))
	switch {
	case n.has(foundICMP) && n.icmp.TypeCode.Type() == layers.ICMPv4TypeEchoRequest:
		b = number(b, " echo request ", n.icmp.Seq)
	case n.has(foundICMP) && n.icmp.TypeCode.Type() == layers.ICMPv4TypeEchoReply:
		b = number(b, " echo reply ", n.icmp.Seq)
	case n.has(foundICMP):
		b = number(number(b, " type ", n.icmp.TypeCode.Type()), " code ", n.icmp.TypeCode.Code())
	case n.has(foundPorts) && n.protocol == layers.IPProtocolTCP:
		b = flag(flag(flag(flag(b, " SYN", n.tcp.SYN), " FIN", n.tcp.FIN), " RST", n.tcp.RST), " ACK", n.tcp.ACK)
	}
	return b
}

func (n *network) appendJSON(b []byte) []byte {
	if n.has(foundLLC) {
		b = number(number(b, `,"llc":{"dsap":`, n.llc.LLC.DSAP), `,"ssap":`, n.llc.LLC.SSAP)
		if n.llc.HasSNAP {
			b = number(hex.AppendEncode(append(b, `,"oui":"`...), n.llc.SNAP.OrganizationalCode), `","type":`, n.llc.SNAP.Type)
		}
		b = append(b, '}')
	}
	if n.has(foundEthernet) {
		b = appendMAC(appendMAC(b, `,"ethernet":{"src":"`, n.ethernet.SrcMAC), `","dst":"`, n.ethernet.DstMAC)
		b = append(number(b, `","type":`, n.ethernet.EthernetType), '}')
	}
	if n.has(foundPPP) {
		b = append(number(b, `,"ppp":{"protocol":`, n.pppType), '}')
	}
	if n.has(foundARP) {
		b = append(number(b, `,"arp":{"operation":`, n.arp.Operation), '}')
	}
	if n.has(foundATMARP) {
		b = n.atmarp.appendJSON(b)
	}
	if n.has(foundIP) {
		b = n.from.AppendTo(append(number(b, `,"ip":{"version":`, n.version), `,"src":"`...))
		b = n.to.AppendTo(append(b, `","dst":"`...))
		b = append(n.appendProtocol(append(b, `","protocol":"`...)), '"')
		if n.has(foundPorts) {
			b = number(number(b, `,"src_port":`, n.fromPort), `,"dst_port":`, n.toPort)
		}
		b = append(b, '}')
	}
	return b
}
