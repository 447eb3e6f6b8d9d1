package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/atmdev"
)

// From linux/atmdev.h and linux/atmbr2684.h.
const (
	backendBR2684 = 2
	mediaRouted   = 1 << 16
	findByName    = 2
	encapsLLC     = 1

	setBackend   = 0xf2
	newBackendIf = 0xf3
)

// backendRequest is _IOW('a', number, atm_backend_t).
func backendRequest(number uintptr) uintptr {
	write := uintptr(1 << 30)
	if strings.HasPrefix(runtime.GOARCH, "mips") || strings.HasPrefix(runtime.GOARCH, "ppc") {
		write = 1 << 31
	}
	return write | 2<<16 | 'a'<<8 | number
}

// rawNewInterface is struct atm_newif_br2684.
type rawNewInterface struct {
	backend uint16
	media   int32
	name    [nameSize]byte
	mtu     int32
}

// rawBackend is struct atm_backend_br2684.
type rawBackend struct {
	backend uint16
	method  int32
	name    [nameSize]byte
	_       [3]int32 // FCS options
	encaps  int32
	_       [5]int32 // VPN and padding options
}

// InKernel makes a br2684 interface on vc. config must pass Check. If it fails,
// the caller closes vc.
func InKernel(vc *atmdev.Conn, config Config) (Bridge, error) {
	if !config.Routed && config.MTU > DefaultMTU {
		return nil, ErrBR2684MTU
	}
	if err := config.create(func(name string) error { return attachBR2684(vc, name, config.Encapsulation) }); err != nil {
		return nil, err
	}
	link, err := config.configure()
	if err != nil {
		return nil, err
	}
	return &br2684{vc: vc, link: link}, nil
}

func attachBR2684(vc *atmdev.Conn, name string, e Encapsulation) error {
	create := rawNewInterface{backend: backendBR2684, mtu: DefaultMTU} // it refuses any other
	copy(create.name[:], name)
	attach := rawBackend{backend: backendBR2684, method: findByName, name: create.name}
	if e.Routed {
		create.media = mediaRouted
	}
	if !e.VCMux {
		attach.encaps = encapsLLC
	}
	raw, err := vc.SyscallConn()
	if err != nil {
		return err
	}
	var errno unix.Errno
	err = raw.Control(func(fd uintptr) {
		_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, backendRequest(newBackendIf), uintptr(unsafe.Pointer(&create)))
		if errno == 0 {
			_, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, backendRequest(setBackend), uintptr(unsafe.Pointer(&attach)))
		}
	})
	switch errno {
	case 0:
		return err
	case unix.ENOTTY, unix.EINVAL, unix.ENODEV: // the request fell through to the adapter's driver
		return ErrNoBR2684
	}
	return fmt.Errorf("br2684: %w", errno)
}

// A br2684 interface lasts as long as its VC's socket is open.
type br2684 struct {
	vc   *atmdev.Conn
	link netlink.Link

	mu    sync.Mutex
	stats Stats // the last that could be read
}

func (b *br2684) Name() string { return b.link.Attrs().Name }

func (b *br2684) Run(ctx context.Context) error {
	return runUntil(ctx, b.stop, func() error {
		// Frames no longer reach the socket, but the end of the VC does.
		for {
			if _, err := b.vc.Read(make([]byte, 1)); err != nil && !errors.Is(err, io.ErrShortBuffer) {
				return err
			}
		}
	})
}

func (b *br2684) stop() error {
	b.Stats()
	_ = netlink.LinkSetDown(b.link) // or else closing would wait for its traffic to end
	return b.vc.Close()
}

func (b *br2684) Stats() Stats {
	b.mu.Lock()
	defer b.mu.Unlock()
	if link, err := netlink.LinkByIndex(b.link.Attrs().Index); err == nil {
		s := cmp.Or(link.Attrs().Statistics, new(netlink.LinkStatistics))
		b.stats = Stats{
			Sent: s.TxPackets, Received: s.RxPackets,
			NotSent: s.TxErrors + s.TxDropped, NotReceived: s.RxErrors + s.RxDropped,
		}
	}
	return b.stats
}
