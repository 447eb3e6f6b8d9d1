package atmdev

import (
	"cmp"
	"os"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/aal5"
)

// receiveBuffer is asked for each VC. The kernel drops a frame that finds the
// buffer full, and its default holds only three of the longest.
const receiveBuffer = 1 << 20

// conn describes a socket that has connected. A PVC comes with the address and
// QoS that were asked for, which serve if the kernel does not say what it gave.
func (s *socket) conn(family int, pvc PVCAddr, qos QoS) (*Conn, error) {
	s.switched = family == familySVC
	c := &Conn{socket: s, pvc: pvc, qos: withKernelDefaults(qos)}
	err := s.control(func(fd int) error {
		var givenQoS rawQoS
		var givenPVC rawPVCAddr
		qosErr, pvcErr := getOption(fd, optionQoS, &givenQoS), getOption(fd, optionPVC, &givenPVC)
		if err := cmp.Or(qosErr, pvcErr); err != nil && (s.switched || !isMissing(err)) {
			return os.NewSyscallError("getsockopt", err)
		}
		if qosErr == nil {
			c.qos = givenQoS.qos()
		}
		if pvcErr == nil {
			c.pvc = givenPVC.addr()
		}
		c.local, c.remote = c.pvc, c.pvc
		if s.switched {
			c.local, c.remote = svcName(unix.SYS_GETSOCKNAME, fd), svcName(unix.SYS_GETPEERNAME, fd)
		}
		c.limitToDriver(driverName(fd, c.pvc.Adapter))
		return raiseBuffers(fd, c.qos.Send.MaxSDU)
	})
	if err != nil {
		s.release()
		return nil, err
	}
	return c, nil
}

func withKernelDefaults(q QoS) QoS {
	longest := aal5.MaxSDU
	if q.AAL == AAL0 {
		longest = rawCellSize
	}
	for _, t := range []*Traffic{&q.Send, &q.Receive} {
		if !t.Off {
			t.MaxSDU = cmp.Or(t.MaxSDU, longest)
		}
	}
	return q
}

func raiseBuffers(fd, longestSent int) error {
	// Without CAP_NET_ADMIN, the kernel grants at most net.core.rmem_max.
	if size, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF); size < receiveBuffer {
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) != nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
		}
	}
	// The kernel never calls a socket writable unless the longest message fits in
	// its send buffer, whose default is small on some routers.
	if size, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF); err != nil || size > longestSent {
		return os.NewSyscallError("getsockopt", err)
	}
	return os.NewSyscallError("setsockopt", unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, longestSent))
}
