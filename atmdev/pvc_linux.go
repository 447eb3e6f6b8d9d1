package atmdev

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func connectPVC(addr PVCAddr, qos QoS) (*Conn, error) {
	fd, err := newDescriptor(familyPVC)
	if err != nil {
		return nil, err
	}
	if qos, err = qos.suitDriver(driverName(fd, addr.Adapter)); err == nil {
		err = setQoS(fd, qos)
	}
	if err == nil {
		err = explainPVC(fd, addr, qos, withAddr(unix.SYS_CONNECT, fd, addr.raw()))
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	return adopt(fd).conn(familyPVC, addr, qos)
}

func explainPVC(fd int, addr PVCAddr, qos QoS, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.ENODEV):
		return explain(err, "%w: %s", ErrNoAdapter, adaptersPresent(fd))
	case errors.Is(err, unix.EADDRINUSE) && addr.VC.VCI == 5:
		return explain(err, "%w, perhaps by atmsigd: stop that program, or choose another VC", ErrVCInUse)
	case errors.Is(err, unix.EADDRINUSE):
		return explain(err, "%w: stop the program that has it open, or choose another VC", ErrVCInUse)
	case errors.Is(err, unix.EPERM):
		return explain(err, "no permission to open a VCI below 32: run as root, or with CAP_NET_BIND_SERVICE")
	}
	var limits rawVCRange
	if _, askErr := askAdapter(fd, addr.Adapter, ioctlVCRange, &limits); askErr == nil && limits.vpiBits >= 0 && limits.vciBits >= 0 {
		maxVPI, maxVCI := 1<<limits.vpiBits-1, 1<<limits.vciBits-1
		if int(addr.VC.VPI) > maxVPI || int(addr.VC.VCI) > maxVCI {
			return explain(err, "this adapter takes VPIs up to %d and VCIs up to %d", maxVPI, maxVCI)
		}
	}
	if qos.AAL == AAL0 {
		return fmt.Errorf("this needs raw cells (AAL0), and the adapter's driver, %s, refused them: %w", driverName(fd, addr.Adapter), err)
	}
	return fmt.Errorf("the adapter refused the VC with QoS %v (try a lower sdu=; dmesg may say why): %w", qos, err)
}

func adaptersPresent(fd int) string {
	numbers, _ := adapterNumbers(fd)
	if len(numbers) == 0 {
		return `the kernel has none; "atmlab adapter" makes a virtual one`
	}
	names := make([]string, len(numbers))
	for i, number := range numbers {
		names[i] = strconv.Itoa(number)
	}
	return "the kernel has only " + strings.Join(names, ", ")
}
