package dissect

import (
	"bytes"
	"encoding/hex"
	"net"
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/atmstack/atmstack/capture/atmlayers"
)

type layerSet uint16

const (
	foundLLC layerSet = 1 << iota
	foundEthernet
	foundPPP
	foundARP
	foundATMARP
	foundIP
	foundPorts
	foundICMP
	foundDamage
)

// network holds the layers of a frame of ordinary network traffic.
type network struct {
	found    layerSet
	llc      atmlayers.LLC
	ethernet layers.Ethernet
	vlan     layers.Dot1Q
	pppType  layers.PPPType
	arp      layers.ARP
	atmarp   atmarp
	ipv4     layers.IPv4
	ipv6     layers.IPv6
	tcp      layers.TCP
	udp      layers.UDP
	icmp     layers.ICMPv4

	version          int
	protocol         layers.IPProtocol
	from, to         netip.Addr
	fromPort, toPort uint16
}

func (n *network) has(s layerSet) bool { return n.found&s != 0 }

func (n *network) dissect(next gopacket.LayerType, data []byte) {
	// gopacket's decoders index past the end of some bad packets, and leave it to
	// their caller to recover.
	defer func() {
		if recover() != nil {
			n.found |= foundDamage
		}
	}()
	for len(data) > 0 && next != gopacket.LayerTypeZero {
		next, data = n.step(next, data)
	}
}

func (n *network) step(t gopacket.LayerType, data []byte) (gopacket.LayerType, []byte) {
	var layer gopacket.DecodingLayer
	var found layerSet
	switch t {
	case atmlayers.LayerTypeLLC:
		layer, found = &n.llc, foundLLC
	case layers.LayerTypeEthernet:
		layer, found = &n.ethernet, foundEthernet
	case layers.LayerTypeDot1Q:
		layer = &n.vlan
	case layers.LayerTypeARP:
		if !bytes.HasPrefix(data, []byte(atmarpHardware)) {
			layer, found = &n.arp, foundARP
		} else if n.atmarp.decode(data) {
			n.found |= foundATMARP
		} else {
			n.found |= foundDamage
		}
	case layers.LayerTypeIPv4:
		layer, found = &n.ipv4, foundIP
	case layers.LayerTypeIPv6:
		layer, found = &n.ipv6, foundIP
	case layers.LayerTypePPPoE:
		const sessionHeader = 6
		if data[1] == 0 {
			return layers.LayerTypePPP, data[sessionHeader:]
		}
	case layers.LayerTypePPP:
		return n.ppp(data)
	}
	if layer == nil {
		return gopacket.LayerTypeZero, nil
	}
	if layer.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
		n.found |= foundDamage
		return gopacket.LayerTypeZero, nil
	}
	if n.found |= found; found == foundIP {
		n.transport(t, layer)
		return gopacket.LayerTypeZero, nil
	}
	return layer.NextLayerType(), layer.LayerPayload()
}

// ppp goes through a packet, since gopacket's PPP layer cannot be decoded in place.
func (n *network) ppp(data []byte) (gopacket.LayerType, []byte) {
	packet := gopacket.NewPacket(data, layers.LayerTypePPP, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	ppp, ok := packet.LinkLayer().(*layers.PPP)
	if !ok {
		n.found |= foundDamage
		return gopacket.LayerTypeZero, nil
	}
	n.found, n.pppType = n.found|foundPPP, ppp.PPPType
	switch ppp.PPPType {
	case layers.PPPTypeIPv4:
		return layers.LayerTypeIPv4, ppp.Payload
	case layers.PPPTypeIPv6:
		return layers.LayerTypeIPv6, ppp.Payload
	}
	return gopacket.LayerTypeZero, nil
}

func (n *network) transport(t gopacket.LayerType, ip gopacket.DecodingLayer) {
	from, to := n.ipv6.SrcIP, n.ipv6.DstIP
	n.version, n.protocol = 6, n.ipv6.NextHeader
	if t == layers.LayerTypeIPv4 {
		from, to, n.version, n.protocol = n.ipv4.SrcIP, n.ipv4.DstIP, 4, n.ipv4.Protocol
	}
	n.from, _ = netip.AddrFromSlice(from)
	n.to, _ = netip.AddrFromSlice(to)
	const tcpHeader = 20
	switch data := ip.LayerPayload(); ip.NextLayerType() {
	case layers.LayerTypeTCP:
		if len(data) >= tcpHeader {
			_ = n.tcp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) // a first cell has no room for options
			n.found, n.fromPort, n.toPort = n.found|foundPorts, uint16(n.tcp.SrcPort), uint16(n.tcp.DstPort)
		}
	case layers.LayerTypeUDP:
		if n.udp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) == nil {
			n.found, n.fromPort, n.toPort = n.found|foundPorts, uint16(n.udp.SrcPort), uint16(n.udp.DstPort)
		}
	case layers.LayerTypeICMPv4:
		if n.icmp.DecodeFromBytes(data, gopacket.NilDecodeFeedback) == nil {
			n.found |= foundICMP
		}
	}
}

var pppNames = map[layers.PPPType]string{
	layers.PPPTypeIPv4: "IPv4", layers.PPPTypeIPv6: "IPv6", 0xc021: "LCP", 0xc023: "PAP", 0xc223: "CHAP",
	0x8021: "IPCP", 0x8057: "IPV6CP", 0x80fd: "CCP",
}

func (n *network) appendProtocol(b []byte) []byte {
	if name := n.protocol.String(); name != "UnknownIPProtocol" {
		return append(b, name...)
	}
	return number(b, "protocol ", n.protocol)
}

func hex16(b []byte, label string, n uint16) []byte {
	return hex.AppendEncode(append(b, label...), []byte{byte(n >> 8), byte(n)})
}

func appendMAC(b []byte, label string, mac net.HardwareAddr) []byte {
	b = append(b, label...)
	for i := range mac {
		b = append(hex.AppendEncode(b, mac[i:i+1]), ':')
	}
	return b[:len(b)-1]
}
