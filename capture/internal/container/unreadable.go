package container

import (
	"bytes"
	"fmt"
)

// otherFormats are the formats of analysers that Wireshark reads and this
// package does not, by their first bytes.
var otherFormats = []struct{ magic, name string }{
	{"RTSS", "Microsoft Network Monitor 1"},
	{"GMBU", "Microsoft Network Monitor 2"},
	{"TRSNIFF data    \x1a", "Sniffer for DOS"},
	{"XCP\x00", "NetXRay or Sniffer for Windows"},
	{"VL\x00\x00", "NetXRay"},
	{"\x00\x00\x02\x00\x12\x05\x00\x10", "Tektronix K12"},
	{"+---------+---------------+----------+", "Tektronix K12 text"},
	{"Session Transcript", "Catapult DCT2000"},
	{"TR\x00d\x00\x00\x00\x00", "HP-UX nettl"},
	{"\x00\x00\x00\x01\x00\x00\x00\x00\x00\x07\xd0\x00", "HP-UX nettl"},
	{"iptrace ", "AIX iptrace"},
	{"ObserverPktBuffer", "Viavi Observer"},
	{"\x05VNF", "Visual Networks"},
	{"\xaa\xaa\xaa\xaa\x20\x00\x00\x00", "InfoVista 5View"},
	{"\x01\x10\x4c\x00", "Novell LANalyzer"},
	{"\x7fver", "EtherPeek or OmniPeek"},
	{"\x42\xd2\x00\x34\x12\x66\x22\x88", "RADCOM"},
	{"\xac\x01\x00\x1c", "Ixia lcap"},
	{"\xab\x01\x00\x1c", "Ixia lcap"},
}

// refuseOther returns an error if sample begins a file in one of those formats.
func refuseOther(sample []byte) error {
	for _, f := range otherFormats {
		if bytes.HasPrefix(sample, []byte(f.magic)) {
			return unreadable(f.name)
		}
	}
	return nil
}

func unreadable(format string) error {
	return fmt.Errorf("the file's format is %s, which is not read here: convert it with Wireshark's editcap -F pcap FILE OUT.pcap", format)
}
