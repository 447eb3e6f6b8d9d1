package container

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/callmsg"
	"github.com/atmstack/atmstack/internal/hextext"
	"github.com/atmstack/atmstack/sscop"
)

// A hexReader reads hex text as one stream of bytes, as cells or as packets.
type hexReader struct {
	text *hextext.Reader
	rest []byte // of the line that Read is in
}

// openHex reads the text as a stream if its bytes are in a known format, and
// otherwise takes each line, or each dump, for a frame.
func (r *Reader) openHex(text *source) error {
	h := &hexReader{text: hextext.NewReader(text, MaxRecord)}
	var ahead []hextext.Line
	var sample []byte
	for {
		line, err := h.text.Line()
		if len(line.Data) > 0 {
			line.Data = slices.Clone(line.Data)
			ahead, sample = append(ahead, line), append(sample, line.Data...)
		}
		final := err != nil || len(sample) >= sampleSize
		if !final && (len(sample) == 0 || h.text.Ready()) {
			continue
		}
		switch {
		case len(sample) == 0 && errors.Is(err, io.EOF):
			return errors.New("the file is text, but holds no hex")
		case len(sample) == 0:
			return fmt.Errorf("the file is text, but not hex: %w", h.explain(err))
		case oneCellPerLine(ahead):
			r.Format, r.next = "hex text of cells", h.nextCell
		case r.recognise(&source{in: h}, sample, final):
			r.Format = "hex text of " + r.Format
		case final || isWholeFrame(ahead[len(ahead)-1]):
			r.Format, r.next = "hex text of frames", h.nextPacket
		default:
			continue
		}
		h.text.Unread(ahead, err)
		return nil
	}
}

// isWholeFrame spots a line that is no row of a longer dump, so that a live pipe
// of PDUs or messages need not wait for a whole sample.
func isWholeFrame(line hextext.Line) bool {
	const row = 16
	return line.Plain && (callmsg.IsWhole(line.Data) || len(line.Data) < row && new(sscop.PDU).Decode(line.Data) == nil)
}

// oneCellPerLine reports whether the lines mark the cell boundaries, which
// holds up better than the HEC does.
func oneCellPerLine(lines []hextext.Line) bool {
	good := 0
	for _, line := range lines {
		if line.Plain && len(line.Data) == cell.Size && (headerCheck{true, USBFiller}).passes(line.Data) {
			good++
		}
	}
	return good*2 > len(lines)
}

// explain turns the ways in which text can be cut short into [ErrCut].
func (h *hexReader) explain(err error) error {
	if mistake, ok := errors.AsType[*hextext.Error](err); ok && mistake.Cut {
		return cutAt(mistake.Offset)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return cutAt(h.text.Offset())
	}
	return err
}

// Read gives the bytes of the lines as one stream.
func (h *hexReader) Read(p []byte) (int, error) {
	for len(h.rest) == 0 {
		line, err := h.text.Line()
		if err != nil {
			return 0, h.explain(err)
		}
		h.rest = line.Data
	}
	n := copy(p, h.rest)
	h.rest = h.rest[n:]
	return n, nil
}

func (h *hexReader) nextCell(r *Record) error {
	line, err := h.text.Packet()
	switch {
	case err != nil:
		return h.explain(err)
	case len(line.Data) < cell.Size && line.Unended:
		return cutAt(line.Offset)
	case len(line.Data) != cell.Size:
		return fmt.Errorf("line %d of the text: %d bytes, where the other lines have a cell of %d", line.Number, len(line.Data), cell.Size)
	}
	r.set(LinkCell, line.Data, 0)
	return nil
}

func (h *hexReader) nextPacket(r *Record) error {
	packet, err := h.text.Packet()
	if err != nil {
		return h.explain(err)
	}
	if r.set(LinkHex, packet.Data, 0); packet.Plain && isUnfinishedMessage(packet.Data) {
		r.set(LinkHex, h.joinMessage(packet.Data), 0)
	}
	return nil
}

func isUnfinishedMessage(b []byte) bool {
	return callmsg.Begins(b) && (len(b) < callmsg.HeaderSize || len(b) < callmsg.Size(b))
}

// maxMessageLines bounds the lines that one signalling message is wrapped over.
const maxMessageLines = 1024

// joinMessage returns the signalling message that first begins, if the lines
// after it bring it to just the length that it states. Traces wrap a long
// message, and manuals give each field a line.
func (h *hexReader) joinMessage(first []byte) []byte {
	message := slices.Clone(first)
	var lines []hextext.Line
	var err error
	for isUnfinishedMessage(message) && len(lines) < maxMessageLines {
		var line hextext.Line
		if line, err = h.text.Line(); err != nil {
			break
		}
		line.Data = slices.Clone(line.Data)
		if lines = append(lines, line); len(line.Data) > 0 && (!line.Plain || callmsg.IsWhole(line.Data)) {
			break
		}
		message = append(message, line.Data...)
	}
	if callmsg.IsWhole(message) {
		return message
	}
	h.text.Unread(lines, err)
	return message[:len(first)]
}
