package bridge

import (
	"errors"
	"fmt"
	"net"
	"os"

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
	return &pump{config: config, device: device, vc: vc}, nil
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
