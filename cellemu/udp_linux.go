package cellemu

import (
	"encoding/binary"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/udp"
)

const (
	socketBatch = 64 // messages in one system call

	// With offload, one message is a train of cells that the kernel splits into
	// datagrams as late as it can: between two of our own ports on one host,
	// never. Older kernels take only the shorter train.
	longTrain  = 128
	shortTrain = 64
)

// A batchSocket moves many cells per system call: sendmmsg and recvmmsg, with
// UDP segmentation and receive offload where the kernel has them.
type batchSocket struct {
	raw    syscall.RawConn
	counts *udpCounts
	names  *socketNames // nil if the socket is connected

	out   messages
	train int // cells per message sent; 1 without offload

	in         messages
	buffers    [][]cell.Cell // one per message
	controls   [socketBatch]controlBuffer
	next, have int         // messages taken and received
	unread     []cell.Cell // the rest of the message last taken
	drops      uint32      // the kernel's count
}

// A controlBuffer holds two control messages, aligned.
type controlBuffer [8]uint64

func newCellSocket(conn *udp.Socket, offload bool, counts *udpCounts) cellSocket {
	raw, err := conn.SyscallConn()
	if err != nil {
		return &plainSocket{conn: conn, counts: counts}
	}
	s := &batchSocket{raw: raw, counts: counts, train: 1}
	s.out.prepare(unix.SYS_SENDMMSG)
	s.in.prepare(unix.SYS_RECVMMSG)
	if raw.Write(s.out.try) != nil || s.out.errno != 0 { // an empty batch, to see that the call exists
		return &plainSocket{conn: conn, counts: counts}
	}
	// Every real kernel has this option. qemu-user does not, and also garbles the
	// control message that receive offload depends on.
	hasControl := s.setOption(unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
	if offload && s.setOption(unix.SOL_UDP, unix.UDP_SEGMENT, cell.Size) {
		s.train = longTrain
	}
	perMessage := 1
	if offload && hasControl && s.setOption(unix.SOL_UDP, unix.UDP_GRO, 1) {
		perMessage = longTrain
	}
	space := make([]cell.Cell, socketBatch*perMessage)
	for i := range socketBatch {
		s.buffers = append(s.buffers, space[i*perMessage:][:perMessage])
		s.in.point(i, s.buffers[i])
		s.in.headers[i].Control = (*byte)(unsafe.Pointer(&s.controls[i]))
	}
	if !conn.Connected() {
		s.names = newSocketNames(conn, &s.in)
	}
	s.in.count, s.next, s.have = socketBatch, socketBatch, socketBatch
	return s
}

func (s *batchSocket) setOption(level, name, value int) (ok bool) {
	err := s.raw.Control(func(fd uintptr) { ok = unix.SetsockoptInt(int(fd), level, name, value) == nil })
	return ok && err == nil
}

func (s *batchSocket) send(cells []cell.Cell) (int, error) {
	if s.names != nil && !s.names.address(&s.out) {
		return 0, udp.ErrNoPeer
	}
	s.out.count = 0
	for rest := cells; len(rest) > 0 && s.out.count < socketBatch; s.out.count++ {
		n := min(len(rest), s.train)
		s.out.point(s.out.count, rest[:n])
		rest = rest[n:]
	}
	if err := s.raw.Write(s.out.try); err != nil {
		return 0, err
	}
	switch errno := s.out.errno; {
	case errno == 0:
		return min(len(cells), s.out.done*s.train), nil
	case errno == unix.EINVAL && s.train == longTrain:
		return s.sendInTrainsOf(shortTrain, cells)
	case (errno == unix.EINVAL || errno == unix.EIO) && s.train > 1: // the route cannot offload
		return s.sendInTrainsOf(1, cells)
	default:
		return 0, &net.OpError{Op: "write", Net: "udp", Err: os.NewSyscallError("sendmmsg", errno)}
	}
}

// sendInTrainsOf tries a shorter train, and keeps it only if that helps: a
// blackhole route refuses every length.
func (s *batchSocket) sendInTrainsOf(train int, cells []cell.Cell) (int, error) {
	before := s.train
	s.setTrain(train)
	n, err := s.send(cells)
	if err != nil {
		s.setTrain(before)
	}
	return n, err
}

func (s *batchSocket) setTrain(train int) {
	segment := cell.Size
	if s.train = train; train == 1 {
		segment = 0
	}
	s.setOption(unix.SOL_UDP, unix.UDP_SEGMENT, segment)
}

func (s *batchSocket) receive(cells []cell.Cell) (int, error) {
	if len(s.unread) == 0 && s.next == s.have {
		if err := s.refill(); err != nil {
			return 0, err
		}
	}
	n := 0
	for n < len(cells) && (len(s.unread) > 0 || s.next < s.have) {
		if len(s.unread) == 0 {
			s.unread = s.cellsOf(s.next)
			s.next++
		}
		copied := copy(cells[n:], s.unread)
		s.unread, n = s.unread[copied:], n+copied
	}
	return n, nil
}

func (s *batchSocket) refill() error {
	for i := range s.have {
		s.in.headers[i].SetControllen(int(unsafe.Sizeof(controlBuffer{})))
	}
	s.next, s.have = 0, 0
	if err := s.raw.Read(s.in.try); err != nil {
		return err
	}
	if s.in.errno != 0 {
		return os.NewSyscallError("recvmmsg", s.in.errno)
	}
	s.have = s.in.done
	return nil
}

// cellsOf returns the cells in received message i, and counts what is not one.
func (s *batchSocket) cellsOf(i int) []cell.Cell {
	h := &s.in.headers[i]
	length := int(h.length)
	datagram := s.readControl(unsafe.Slice(h.Control, h.Controllen))
	switch {
	case s.names != nil && !s.names.admit(i, h, datagram):
		return nil
	case datagram == 0 && length == cell.Size && h.Flags&unix.MSG_TRUNC == 0:
	case datagram == 0:
		s.counts.wrongSize.Add(1)
		return nil
	case datagram != cell.Size: // but the last of a train may be shorter, and so a cell
		whole := length / datagram
		s.counts.wrongSize.Add(uint64(max(1, whole)))
		if length%datagram != cell.Size || h.Flags&unix.MSG_TRUNC != 0 {
			return nil
		}
		copy(s.buffers[i][0][:], unsafe.Slice(&s.buffers[i][0][0], length)[whole*datagram:])
		return s.buffers[i][:1]
	case length%cell.Size != 0:
		s.counts.wrongSize.Add(1)
	case h.Flags&unix.MSG_TRUNC != 0:
		s.counts.overruns.Add(1)
	}
	return s.buffers[i][:length/cell.Size]
}

// readControl notes the kernel's drops, and returns the size of the datagrams
// that it joined into one message, or zero if it joined none.
func (s *batchSocket) readControl(control []byte) (datagram int) {
	for len(control) >= unix.CmsgLen(4) {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
		value := binary.NativeEndian.Uint32(control[unix.CmsgLen(0):])
		switch {
		case h.Level == unix.SOL_UDP && h.Type == unix.UDP_GRO:
			datagram = int(value)
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SO_RXQ_OVFL:
			s.counts.overruns.Add(uint64(value - s.drops))
			s.drops = value
		}
		control = control[min(len(control), unix.CmsgSpace(4)):]
	}
	return datagram
}
