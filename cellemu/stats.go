package cellemu

import (
	"maps"
	"slices"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cell"
)

// EndpointStats counts what an [Endpoint] has carried and dropped.
type EndpointStats struct {
	CellsSent     uint64
	CellsReceived uint64
	HECCorrected  uint64 // cells whose header had one wrong bit, and was mended
	HECDropped    uint64 // cells whose header was not
	UnknownVC     uint64 // cells dropped because their VC or path is not open

	AAL5       aal5.Stats // frames received, and those dropped by cause
	QueueDrops uint64     // good frames, or cells of a [CellConn], dropped because they were not read in time

	OAMSent     uint64
	OAMReceived uint64
	OAMDropped  uint64 // received with a wrong CRC-10, or not sent because too many were waiting
}

// ConnStats counts what one VC has carried and dropped.
type ConnStats struct {
	VC cell.VC

	FramesSent, BytesSent         uint64 // sent, or queued to be
	FramesReceived, BytesReceived uint64

	FramesUnsent uint64 // written, and then dropped by closing or by a failed port
	BadFrames    uint64 // failed reassembly
	QueueDrops   uint64 // good frames dropped because they were not read in time

	Alarm Alarm // on the VC, or else on its path
}

// Stats returns the counters of the whole endpoint.
func (e *Endpoint) Stats() EndpointStats {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.reassembler.HandleTimeout(time.Now())
	stats := e.stats
	stats.CellsSent, stats.AAL5 = e.sender.CellsSent(), e.reassembler.Stats()
	stats.HECCorrected, stats.HECDropped = e.headers.Corrected, e.headers.Dropped
	return stats
}

// Conns returns the VCs that are open for frames, in order.
func (e *Endpoint) Conns() []*Conn {
	e.mu.Lock()
	conns := slices.Collect(maps.Values(e.conns))
	e.mu.Unlock()
	conns = slices.DeleteFunc(conns, func(c *Conn) bool { return c.cells != nil })
	slices.SortFunc(conns, func(a, b *Conn) int { return compareVCs(a.vc, b.vc) })
	return conns
}

// Stats returns the VC's counters and its alarm.
func (c *Conn) Stats() ConnStats {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	stats := c.stats
	stats.VC, stats.Alarm = c.vc, Alarm(c.oam.Alarm())
	sent := c.stream.Counts()
	stats.FramesSent, stats.BytesSent = sent.Frames-sent.UnsentFrames, sent.Bytes-sent.UnsentBytes
	stats.FramesUnsent = sent.UnsentFrames
	return stats
}

// Arrivals returns how many cells of frames have come on the VC, and whether the
// last of them left a frame unfinished. It shows a slow frame moving, and one cut short.
func (c *Conn) Arrivals() (cells uint64, midFrame bool) {
	c.endpoint.mu.Lock()
	defer c.endpoint.mu.Unlock()
	return c.arrived, c.midFrame
}
