package bridge

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync/atomic"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

const tunPath = "/dev/net/tun"

// InUserSpace makes a TAP interface on vc, or a TUN one if routed. config must
// pass Check. If it fails, the caller closes vc.
func InUserSpace(vc net.Conn, config Config) (Bridge, error) {
	var device *os.File
	if err := config.create(func(name string) (err error) {
		device, err = openTUN(name, config.Routed)
		return err
	}); err != nil {
		return nil, err
	}
	if _, err := config.configure(); err != nil {
		device.Close()
		return nil, err
	}
	return &pump{config: config, device: &tun{File: device}, vc: vc}, nil
}

func openTUN(name string, routed bool) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	kind := uint16(unix.IFF_TAP)
	if routed {
		kind = unix.IFF_TUN
	}
	request.SetUint16(kind | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)

	fd, err := unix.Open(tunPath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENODEV) {
		return nil, fmt.Errorf(`%s: %w: try "modprobe tun", or give the container that device`, tunPath, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", tunPath, err)
	}
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		unix.Close(fd)
		if errors.Is(err, unix.EBUSY) {
			return nil, unix.EEXIST
		}
		return nil, fmt.Errorf("%s: %w", tunPath, err)
	}
	// Go's poller can take the descriptor only now that it has an interface.
	return os.NewFile(uintptr(fd), tunPath), nil
}

// A tun is a TAP or TUN interface, which its user may rename, give addresses, or
// move to another network namespace.
type tun struct {
	*os.File
	dropped atomic.Uint64
}

// inspect calls f with the interface, unless it cannot be found.
func (t *tun) inspect(f func(*netlink.Handle, netlink.Link)) {
	raw, err := t.SyscallConn()
	if err != nil {
		return
	}
	var request unix.Ifreq
	namespace := netns.None()
	if raw.Control(func(fd uintptr) {
		err = unix.IoctlIfreq(int(fd), unix.TUNGETIFF, &request)
		if found, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, unix.TUNGETDEVNETNS, 0); errno == 0 { // Linux 5.2
			namespace = netns.NsHandle(found)
		}
	}) != nil {
		return
	}
	defer namespace.Close()
	if err != nil {
		return
	}
	own, _ := netns.Get()
	defer own.Close()
	at := namespace
	if at.Equal(own) { // entering even one's own takes CAP_SYS_ADMIN
		at = netns.None()
	}
	handle, err := netlink.NewHandleAt(at, unix.NETLINK_ROUTE)
	if err != nil {
		return
	}
	defer handle.Close()
	if link, err := handle.LinkByName(request.Name()); err == nil {
		f(handle, link)
	}
}

func (t *tun) addresses() (own []ownAddress) {
	t.inspect(func(handle *netlink.Handle, link netlink.Link) {
		list, _ := handle.AddrList(link, netlink.FAMILY_V4) // with none, the request goes unanswered and the user is told
		for _, a := range list {
			subnet := cmp.Or(a.Peer, a.IPNet)
			ip, _ := netip.AddrFromSlice(a.IP.To4())
			network, _ := netip.AddrFromSlice(subnet.IP.To4())
			bits, _ := subnet.Mask.Size()
			own = append(own, ownAddress{ip, netip.PrefixFrom(network, bits)})
		}
	})
	return own
}

func (t *tun) overflows() uint64 {
	t.inspect(func(_ *netlink.Handle, link netlink.Link) {
		if s := link.Attrs().Statistics; s != nil {
			t.dropped.Store(s.TxDropped)
		}
	})
	return t.dropped.Load()
}
