// Package usbmodem is a USB device, spoken to over USB/IP, that Linux's xusbatm
// driver takes for a DSL modem: it moves 53-byte cells between two bulk
// endpoints and a cable.
package usbmodem

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"syscall"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/ring"
	"github.com/atmstack/atmstack/internal/sender"
)

const (
	maxQueue   = 8192 // cells waiting for the host; more are dropped
	maxPending = 64   // transfers waiting each way; the driver uses at most 16
)

// ErrDetached reports that the host hung up.
var ErrDetached = errors.New("the kernel detached the virtual adapter")

// Stats counts cells on the cable.
type Stats struct{ Sent, Received, BadHEC, Skipped, Overflow, Loopbacks uint64 }

// A Modem has goroutines for the host's requests, for its cells, and for each
// direction of the cable, so that a slow cable holds up only the host's sending.
type Modem struct {
	host    io.ReadWriteCloser
	cable   cell.Port
	serial  string
	isOpen  func(vc cell.VC, path bool) bool
	sender  *sender.Sender
	ready   chan struct{}
	isReady func()
	done    chan struct{}
	queued  chan struct{} // closed when the last of the host's cells is with the sender
	workers sync.WaitGroup

	closingCable sync.Once
	cableErr     error

	stopping sync.Once
	err      error // set before done is closed

	mu       sync.Mutex
	sendable sync.Cond // writes has grown, or done is closed
	reads    []request
	writes   []request // answered once the sender has taken them, which is the host's back-pressure
	queue    ring.Queue[cell.Cell]
	reply    []byte
	stats    Stats
}

// Start runs a modem with the given serial number. It owns host and cable. It
// answers OAM loopback on the VCs and paths that isOpen says the host has open.
func Start(host io.ReadWriteCloser, cable cell.Port, serial string, isOpen func(vc cell.VC, path bool) bool) *Modem {
	m := &Modem{
		host: host, cable: cable, serial: serial, isOpen: isOpen, sender: sender.New(),
		ready: make(chan struct{}), done: make(chan struct{}), queued: make(chan struct{}),
	}
	m.isReady = sync.OnceFunc(func() { close(m.ready) })
	m.sendable.L = &m.mu
	m.workers.Go(func() { m.unplug(m.serve()) })
	m.workers.Go(func() { m.unplug(m.queueWrites()); close(m.queued) })
	m.workers.Go(func() { m.cableFailed(m.sender.Run(cable)) })
	m.workers.Go(func() { m.cableFailed(m.receive()) })
	return m
}

// Ready is closed when the driver first asks for cells, which is the last thing
// it does in setting up its adapter.
func (m *Modem) Ready() <-chan struct{} { return m.ready }

// Done is closed when the modem stops.
func (m *Modem) Done() <-chan struct{} { return m.done }

// Err returns why the modem stopped, or nil while it runs.
func (m *Modem) Err() error {
	select {
	case <-m.done:
		return m.err
	default:
		return nil
	}
}

// Stats returns the counters.
func (m *Modem) Stats() Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	stats := m.stats
	stats.Sent = m.sender.CellsSent()
	return stats
}

// Close hangs up on the host, sends the cells that it has handed over for as long as
// the cable takes them, and closes the cable. Its error counts the frames not sent.
func (m *Modem) Close() error {
	m.unplug(net.ErrClosed)
	var streams []*sender.Stream
	_ = drive.WhileMoving(sender.Patience, m.sender.CellsSent, func(ctx context.Context) error {
		select {
		case <-m.queued:
		case <-ctx.Done():
		}
		streams = m.sender.Drain(ctx)
		return nil // Unsent reports on them
	})
	m.closeCable(net.ErrClosed)
	m.workers.Wait()
	return errors.Join(m.sender.Unsent(streams), m.cableErr)
}

// unplug ends the host's side of the modem.
func (m *Modem) unplug(reason error) {
	m.stopping.Do(func() {
		m.err = reason
		close(m.done)
		m.host.Close() // first, since the lock's holder may be writing to it
		m.mu.Lock()
		defer m.mu.Unlock()
		m.sendable.Signal()
	})
}

func (m *Modem) cableFailed(err error) {
	err = fmt.Errorf("the cable failed: %w", err)
	m.unplug(err)
	m.closeCable(err)
}

func (m *Modem) closeCable(reason error) {
	m.closingCable.Do(func() {
		m.sender.Stop(reason)
		m.cableErr = m.cable.Close()
	})
}

func (m *Modem) serve() error {
	requests := bufio.NewReader(m.host)
	for {
		req, err := readRequest(requests)
		if err == nil {
			err = m.handle(req)
		}
		if err != nil {
			return hostError(err)
		}
	}
}

func hostError(err error) error {
	for _, hangUp := range []error{io.EOF, io.ErrUnexpectedEOF, syscall.EPIPE, syscall.ECONNRESET} {
		if errors.Is(err, hangUp) {
			return ErrDetached
		}
	}
	return err
}

func (m *Modem) handle(req request) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case req.unlink:
		var status int32 // zero says that the transfer was answered already
		if remove(&m.reads, req.victim) || remove(&m.writes, req.victim) {
			status = -int32(syscall.ECONNRESET)
		}
		return m.answer(appendReply(m.reply[:0], kindUnlinkReply, req.id, status, 0))
	case max(len(m.reads), len(m.writes)) == maxPending:
		return fmt.Errorf("more than %d USB transfers are waiting", maxPending)
	case req.endpoint == InEndpoint && req.length >= cell.Size:
		m.isReady()
		m.reads = append(m.reads, req)
		return m.deliver()
	case req.endpoint == OutEndpoint && req.length%cell.Size == 0:
		m.writes = append(m.writes, req)
		m.sendable.Signal()
		return nil
	case req.endpoint&^directionIn == 0:
		if data, ok := control(req.setup, m.serial); ok {
			if data = data[:min(len(data), req.length)]; req.endpoint != directionIn {
				data = nil
			}
			return m.answer(append(appendReply(m.reply[:0], kindSubmitReply, req.id, 0, len(data)), data...))
		}
	}
	const stall = -int32(syscall.EPIPE)
	return m.answer(appendReply(m.reply[:0], kindSubmitReply, req.id, stall, 0))
}

func remove(transfers *[]request, id uint32) bool {
	i := slices.IndexFunc(*transfers, func(r request) bool { return r.id == id })
	if i >= 0 {
		*transfers = slices.Delete(*transfers, i, i+1)
	}
	return i >= 0
}

func (m *Modem) answer(reply []byte) error {
	m.reply = reply
	_, err := m.host.Write(reply)
	return hostError(err)
}
