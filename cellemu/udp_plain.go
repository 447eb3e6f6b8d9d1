package cellemu

import (
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/udp"
)

// A plainSocket makes one system call per cell, and works everywhere.
type plainSocket struct {
	conn   *udp.Socket
	counts *udpCounts
	buf    [cell.Size + 1]byte
}

func (s *plainSocket) receive(cells []cell.Cell) (int, error) {
	n, err := s.conn.Read(s.buf[:])
	if err != nil && !udp.IsTruncated(err) {
		return 0, err
	}
	if n != cell.Size {
		s.counts.wrongSize.Add(1)
		return 0, nil
	}
	cells[0] = cell.Cell(s.buf[:])
	return 1, nil
}

func (s *plainSocket) send(cells []cell.Cell) (int, error) {
	if _, err := s.conn.Write(cells[0][:]); err != nil {
		return 0, err
	}
	return 1, nil
}
