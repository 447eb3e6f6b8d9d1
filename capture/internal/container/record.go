// Package container reads and writes the files that packets are kept in,
// without looking inside the packets.
package container

import "time"

// Limits on what a file may ask of a reader.
const (
	MaxRecord     = 1 << 20 // bytes in one record, block or line that has to be read whole
	MaxInterfaces = 4096    // in one pcapng section
	maxZstdWindow = 16 << 20
)

// A Record is one packet of a file.
type Record struct {
	Time      time.Time // zero if the file keeps none
	Link      LinkType
	Interface int    // its number within a pcapng section
	Name      string // the interface's
	Direction Direction
	Data      []byte
	Length    int    // of the packet, of which Data may be only the beginning
	Dropped   uint32 // packets that the recorder missed before this one
}

// A LinkType says what a record starts with, by tcpdump.org's numbers.
type LinkType uint32

// The link types that hold nothing but ATM.
const (
	LinkRFC1483     LinkType = 100
	LinkCLIP        LinkType = 106
	LinkSunATM      LinkType = 123
	LinkJuniperATM2 LinkType = 135
	LinkJuniperATM1 LinkType = 137
	LinkERF         LinkType = 197
)

// Link types of files that have none of their own, numbered beyond pcap's.
const (
	LinkCell        LinkType = 1<<16 + iota // a cell of 53 bytes, or of 52 without its HEC
	LinkHex                                 // whatever one line of hex text held
	LinkNokiaATM                            // SunATM's header without its traffic type
	LinkDAGSONET                            // the end of a pre-ERF record of a packet over SONET
	LinkDAGEthernet                         // the end of a pre-ERF record of Ethernet
)

// A Direction is a pcapng packet's direction flag.
type Direction uint8

// The directions, by their values in the file.
const (
	NoDirection Direction = iota
	Inbound
	Outbound
)
