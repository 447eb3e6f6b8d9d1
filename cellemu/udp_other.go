//go:build !linux

package cellemu

import "github.com/atmstack/atmstack/internal/udp"

func newCellSocket(conn *udp.Socket, _ bool, counts *udpCounts) cellSocket {
	return &plainSocket{conn: conn, counts: counts}
}
