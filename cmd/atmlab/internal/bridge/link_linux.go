package bridge

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// create calls try with c's name, or with nas0, nas1 ... until one is free, and
// leaves the name in c. try fails with EEXIST for a name that is taken.
func (c *Config) create(try func(name string) error) error {
	tryIfFree := func(name string) error {
		if _, err := netlink.LinkByName(name); err == nil {
			return unix.EEXIST
		}
		return try(name)
	}
	var err error
	if c.Name != "" {
		err = tryIfFree(c.Name)
	}
	for n := 0; c.Name == ""; n++ {
		name := "nas" + strconv.Itoa(n)
		if err = tryIfFree(name); !errors.Is(err, unix.EEXIST) {
			c.Name = name
		}
	}
	switch {
	case errors.Is(err, unix.EEXIST):
		return fmt.Errorf("there is already an interface named %s: choose another name", c.Name)
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("making an interface needs root or CAP_NET_ADMIN: %w", err)
	}
	return err
}

// configure gives the new interface its settings, and brings it up.
func (c *Config) configure() (netlink.Link, error) {
	link, err := netlink.LinkByName(c.Name)
	if err != nil {
		return nil, fmt.Errorf("finding %s: %w", c.Name, err)
	}
	if err := netlink.LinkSetMTU(link, c.MTU); err != nil {
		return nil, fmt.Errorf("setting the MTU of %s to %d: %w", c.Name, c.MTU, err)
	}
	if c.MAC != nil {
		if err := netlink.LinkSetHardwareAddr(link, c.MAC); err != nil {
			return nil, fmt.Errorf("setting the MAC address of %s to %v: %w", c.Name, c.MAC, err)
		}
	}
	for _, prefix := range c.Addresses {
		ip := prefix.Addr()
		address := &netlink.Addr{IPNet: &net.IPNet{IP: ip.AsSlice(), Mask: net.CIDRMask(prefix.Bits(), ip.BitLen())}}
		if ip.Is6() {
			address.Flags = unix.IFA_F_NODAD // so that it works as soon as the interface is up
		}
		if err := netlink.AddrReplace(link, address); err != nil {
			return nil, fmt.Errorf("giving %s the address %v: %w", c.Name, prefix, err)
		}
	}
	if err := netlink.LinkSetUp(link); err != nil {
		return nil, fmt.Errorf("bringing %s up: %w", c.Name, err)
	}
	return link, nil
}
