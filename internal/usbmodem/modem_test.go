package usbmodem

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
)

// The real driver runs against the modem in tools/kerneltest. These tests are
// for what it does not do by itself.

func header(words ...uint32) []byte {
	b := make([]byte, headerSize)
	for i, word := range words {
		binary.BigEndian.PutUint32(b[4*i:], word)
	}
	return b
}

func submitRead(id uint32, length int) []byte {
	return header(kindSubmit, id, 1, 1, 1, 0, uint32(length))
}
func unlink(id, victim uint32) []byte { return header(kindUnlink, id, 1, 0, 0, victim) }

// submitWrite is one write of one frame.
func submitWrite(id uint32, cells int) []byte {
	return submitFrame(id, openVC, cells*cell.PayloadSize-8)
}

func submitGetDescriptor(id uint32, kind, index byte, length int) []byte {
	return header(kindSubmit, id, 1, 1, 0, 0, uint32(length), 0, 0, 0, 0x8006<<16|uint32(index)<<8|uint32(kind))
}

var openVC = cell.VC{VPI: 1, VCI: 32}

func isOpen(vc cell.VC, path bool) bool { return vc == openVC || path && vc.VPI == openVC.VPI }

// A rig is a modem with a host that keeps its replies.
type rig struct {
	*Modem
	host    net.Conn
	far     *cellemu.LinkPort
	replies bytes.Buffer
}

func newRig(t *testing.T, rate cell.Rate) *rig {
	near, far, err := cellemu.NewLink(cellemu.LineConfig{Rate: rate}, cellemu.LineConfig{})
	if err != nil {
		t.Fatal(err)
	}
	host, device := net.Pipe()
	r := &rig{Modem: Start(device, near, "serial", isOpen), host: host, far: far}
	go io.Copy(struct{ io.Writer }{&r.replies}, host) //nolint:errcheck // it ends with the pipe
	t.Cleanup(func() { r.Close() })
	return r
}

func (r *rig) submit(requests ...[]byte) {
	_, _ = r.host.Write(slices.Concat(requests...)) // a modem that has stopped takes no more
	synctest.Wait()
}

func (r *rig) expect(t *testing.T, want ...[]byte) {
	t.Helper()
	synctest.Wait()
	if got := r.replies.Next(1 << 20); !bytes.Equal(got, slices.Concat(want...)) {
		t.Fatalf("replies are\n%.300x\nwant\n%.300x", got, slices.Concat(want...))
	}
}

func userCells(n int) []cell.Cell {
	var c cell.Cell
	c.SetHeader(cell.Header{VC: cell.SignallingVC()})
	return slices.Repeat([]cell.Cell{c}, n)
}

func TestCellsBeyondTheQueueAreDroppedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, cell.Unlimited)
		for range maxQueue/100 + 2 {
			if err := r.far.WriteCells(userCells(100)); err != nil {
				t.Fatal(err)
			}
			synctest.Wait()
		}
		if got, want := r.Stats(), (Stats{Received: 8300, Overflow: 8300 - maxQueue}); got != want {
			t.Errorf("counted %+v, want %+v", got, want)
		}
		c := userCells(1)[0]
		r.submit(submitRead(1, 3*cell.Size-1))
		r.expect(t, header(kindSubmitReply, 1, 0, 0, 0, 0, 2*cell.Size), c[:], c[:])
	})
}

func TestSlowCableDelaysOnlyWrites(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 10)
		r.submit(submitWrite(1, 50), submitWrite(2, 50), submitWrite(3, 50), submitRead(4, cell.Size))
		if r.replies.Len() > headerSize {
			t.Fatal("writes were answered before the cable took them")
		}
		r.replies.Reset()
		cells := userCells(1)
		if err := r.far.WriteCells(cells); err != nil {
			t.Fatal(err)
		}
		r.expect(t, header(kindSubmitReply, 4, 0, 0, 0, 0, cell.Size), cells[0][:])
	})
}

// The kernel hangs up if a transfer is answered after its unlinking was.
func TestUnlinkedTransfersAreNotAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 10)
		r.submit(submitWrite(1, 50), submitWrite(2, 50), submitWrite(3, 50), submitRead(4, cell.Size))
		r.submit(unlink(5, 1))
		r.replies.Reset() // the first may have gone at once
		r.submit(unlink(6, 2), unlink(7, 3), unlink(8, 4), unlink(9, 4))
		if err := r.far.WriteCells(userCells(1)); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Minute)
		reset := -int32(syscall.ECONNRESET)
		r.expect(t, appendReply(nil, kindUnlinkReply, 6, reset, 0), appendReply(nil, kindUnlinkReply, 7, reset, 0),
			appendReply(nil, kindUnlinkReply, 8, reset, 0), header(kindUnlinkReply, 9))
	})
}

func TestBadRequestsStopTheModem(t *testing.T) {
	for want, requests := range map[string][]byte{
		"unknown USB/IP command 9": header(9),
		"endpoint 16":              header(kindSubmit, 1, 1, 0, 16),
		"the limit is 65536":       header(kindSubmit, 1, 1, 0, OutEndpoint, 0, 1<<31),
		"more than 64":             bytes.Repeat(submitRead(1, cell.Size), maxPending+1),
		ErrDetached.Error():        submitWrite(1, 2)[:100],
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, cell.Unlimited)
			r.submit(requests)
			r.host.Close()
			if <-r.Done(); !strings.Contains(r.Err().Error(), want) {
				t.Errorf("got %v, want %q", r.Err(), want)
			}
		})
	}
}

// FuzzHost feeds the modem any stream. Each reply must answer a request that is
// still open, with no more data than it asked for.
func FuzzHost(f *testing.F) {
	f.Add(slices.Concat(submitGetDescriptor(1, typeDevice, 0, 8), submitGetDescriptor(2, typeConfiguration, 0, 255),
		submitGetDescriptor(3, typeString, serialString, 255), submitGetDescriptor(4, 15, 0, 5)))
	f.Add(slices.Concat(submitRead(1, 3584), submitWrite(2, 1), submitRead(3, 60), unlink(4, 3), unlink(5, 2)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		open := map[uint32]request{}
		for requests := bytes.NewReader(stream); ; {
			req, err := readRequest(requests)
			if err != nil {
				break
			}
			if _, reused := open[req.id]; reused {
				stream = stream[:len(stream)-requests.Len()-headerSize-len(req.data)] // a host never does that
				break
			}
			open[req.id] = req
		}
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, cell.Unlimited)
			if err := r.far.WriteCells(userCells(3)); err != nil {
				t.Fatal(err)
			}
			r.submit(stream)
			r.host.Close()
			if <-r.Done(); errors.Is(r.Err(), net.ErrClosed) {
				t.Errorf("stopped for the wrong reason: %v", r.Err())
			}
			synctest.Wait()
			for r.replies.Len() > 0 {
				reply := r.replies.Next(headerSize)
				word := func(offset int) uint32 { return binary.BigEndian.Uint32(reply[offset:]) }
				req, found := open[word(4)]
				if delete(open, word(4)); !found || req.unlink != (word(0) == kindUnlinkReply) || int(word(24)) > req.length {
					t.Fatalf("reply %x to request %+v", reply, req)
				}
				if req.unlink && word(20) != 0 {
					delete(open, req.victim)
				} else if req.endpoint&directionIn != 0 {
					r.replies.Next(int(word(24)))
				}
			}
		})
	})
}
