package convert

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/pcapgo"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/sscop"
)

// Wireshark's exported PDUs begin with tags, each a type (2), a length (2) and a
// value padded to whole words.
const (
	linkExportedPDU = 252
	snapLength      = 262144

	tagEnd       = 0
	tagDissector = 12
	tagFromPort  = 25
	tagToPort    = 26
	tagDirection = 35 // 0 sent, 1 received
)

// Messages writes the message of each SD alone, with the name of its protocol,
// so that Wireshark decodes a line that carries several. Wireshark shows the VPI
// as the source port and the VCI as the destination port.
type Messages struct {
	write  func(gopacket.CaptureInfo, []byte) error
	flush  func() error
	packet []byte

	written, unknown, notWhole int64
}

// NewMessages starts a pcap or pcapng file on w.
func NewMessages(w io.Writer, format capture.Format) (*Messages, error) {
	if format == capture.Pcapng {
		iface := pcapgo.NgInterface{Name: "ATM signalling", LinkType: linkExportedPDU}
		ng, err := pcapgo.NewNgWriterInterface(w, iface, pcapgo.NgWriterOptions{})
		if err != nil {
			return nil, err
		}
		return &Messages{write: ng.WritePacket, flush: ng.Flush}, nil
	}
	buffered := bufio.NewWriter(w)
	pcap := pcapgo.NewWriterNanos(buffered)
	return &Messages{write: pcap.WritePacket, flush: buffered.Flush}, pcap.WriteFileHeader(snapLength, linkExportedPDU)
}

// Flush writes out what is buffered.
func (c *Messages) Flush() error { return c.flush() }

func messageIn(f *capture.Frame, pdu *sscop.PDU) (message []byte, ok bool) {
	if pdu != nil {
		return pdu.Data, pdu.Type == sscop.SD
	}
	return f.Data, f.Protocol == capture.BareQ2931 && f.Err == nil && f.OAM == nil
}

// Add writes the message in the frame that d holds, if there is one.
func (c *Messages) Add(f *capture.Frame, d *dissect.Dissector) error {
	message, ok := messageIn(f, d.PDU())
	if !ok {
		if f.Protocol.IsSSCOP() && f.OAM == nil && d.PDU() == nil {
			c.notWhole++
		}
		return nil
	}
	kind := payloadOf(f.Protocol, message)
	if c.written++; kind == other {
		c.unknown++
	}
	b := appendTag(c.packet[:0], tagDissector, []byte(payloads[kind].dissector))
	b = appendNumber(appendNumber(b, tagFromPort, uint32(f.VC.VPI)), tagToPort, uint32(f.VC.VCI))
	b = appendNumber(b, tagDirection, uint32(f.Port.Reverse()&1))
	c.packet = append(appendTag(b, tagEnd, nil), message...)
	t := f.Time
	if t.Unix() < 0 {
		t = time.Unix(0, 0)
	}
	return c.write(gopacket.CaptureInfo{Timestamp: t, CaptureLength: len(c.packet), Length: len(c.packet)}, c.packet)
}

func appendTag(b []byte, tag uint16, value []byte) []byte {
	padding := -len(value) & 3
	b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, tag), uint16(len(value)+padding))
	return append(append(b, value...), make([]byte, padding)...)
}

func appendNumber(b []byte, tag uint16, n uint32) []byte {
	return appendTag(b, tag, binary.BigEndian.AppendUint32(nil, n))
}

// Check returns an error if there was no message to write.
func (c *Messages) Check() error {
	if c.written == 0 {
		return errors.New("there are no signalling messages to write; --as VC=sscop names a VC that was not recognised")
	}
	return nil
}

// Warnings says how the file differs from the capture.
func (c *Messages) Warnings() (warnings []string) {
	if c.unknown > 0 {
		warnings = append(warnings, fmt.Sprintf("messages in no known protocol, written as data: %d", c.unknown))
	}
	if c.notWhole > 0 {
		warnings = append(warnings, fmt.Sprintf("SSCOP frames left out as damaged or not whole: %d", c.notWhole))
	}
	return warnings
}
