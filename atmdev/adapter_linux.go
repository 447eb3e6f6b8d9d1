package atmdev

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/q2931"
)

const (
	classDir = "/sys/class/atm"
	procDir  = "/proc/net/atm"

	maxAdapters  = 1024
	maxAddresses = 256 // of one adapter
)

func readAdapters(withVCs bool) ([]Adapter, error) {
	fd, err := newDescriptor(familyPVC)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	numbers, err := adapterNumbers(fd)
	if err != nil {
		return nil, fmt.Errorf("listing up to %d ATM adapters: %w", maxAdapters, err)
	}
	var vcs map[int][]OpenVC // nil if the kernel does not list them
	if withVCs {
		if pvcs, err := os.ReadFile(procDir + "/pvc"); err == nil {
			svcs, _ := os.ReadFile(procDir + "/svc") // absent from a kernel without SVCs
			vcs = parseVCs(string(pvcs), string(svcs))
		}
	}
	var adapters []Adapter
	for _, number := range numbers {
		a, err := readAdapter(fd, number)
		if errors.Is(err, unix.ENODEV) { // unplugged just now
			continue
		} else if err != nil {
			return nil, fmt.Errorf("reading ATM adapter %d: %w", number, err)
		}
		if a.VCs = vcs[number]; withVCs && vcs == nil {
			a.Unknown = append(a.Unknown, "vcs")
		}
		adapters = append(adapters, a)
	}
	return adapters, nil
}

func adapterNumbers(fd int) ([]int, error) {
	var raw [maxAdapters]int32
	request := rawBuffer{int32(unsafe.Sizeof(raw)), unsafe.Pointer(&raw)}
	if err := adapterIoctl(fd, ioctlNumbers, &request); err != nil {
		return nil, err
	}
	numbers := make([]int, request.length/4)
	for i := range numbers {
		numbers[i] = int(raw[i])
	}
	slices.Sort(numbers)
	return numbers, nil
}

func readAdapter(fd, number int) (Adapter, error) {
	var driver driverField
	if _, err := askAdapter(fd, number, ioctlDriver, &driver); err != nil {
		return Adapter{}, err
	}
	a := Adapter{Number: number, Driver: cString(driver[:])}
	var failure error
	told := func(what string, err error) bool {
		if isMissing(err) {
			a.Unknown = append(a.Unknown, what)
		} else {
			failure = cmp.Or(failure, err)
		}
		return err == nil
	}

	var esi [6]byte
	if _, err := askAdapter(fd, number, ioctlESI, &esi); told("esi", err) {
		a.ESI = esi[:]
	}
	var rate int32
	if _, err := askAdapter(fd, number, ioctlRate, &rate); told("rate", err) {
		a.Rate = cell.Rate(max(rate, 0))
	}
	var stats rawAdapterStats
	if _, err := askAdapter(fd, number, ioctlStats, &stats); told("counters", err) {
		a.AAL5, a.AAL0 = stats.aal5.counters(), stats.aal0.counters()
	}
	var addresses [maxAddresses]rawSVCAddr
	if size, err := askAdapter(fd, number, ioctlAddresses, &addresses); told("addresses", err) {
		for _, raw := range addresses[:size/int(unsafe.Sizeof(addresses[0]))] {
			a.Addresses = append(a.Addresses, raw.addr())
		}
	}
	a.Carrier = readText(fmt.Sprintf("%s/%s%d/carrier", classDir, a.Driver, number)) != "0"
	return a, failure
}

// isMissing reports whether the kernel did not know a request. It hands those to
// the driver, and drivers differ in how they refuse.
func isMissing(err error) bool {
	errno, _ := errors.AsType[unix.Errno](err)
	return slices.Contains([]unix.Errno{unix.ENOTTY, unix.EINVAL, unix.ENOSYS, unix.EOPNOTSUPP, unix.ENOPROTOOPT}, errno)
}

// A driverField has room to spare: the kernel ignores its length, and names are
// under 16 bytes.
type driverField [256]byte

// driverName is empty if there is no such adapter.
func driverName(fd, number int) string {
	var driver driverField
	_, _ = askAdapter(fd, number, ioctlDriver, &driver)
	return cString(driver[:])
}

func (r rawCounters) counters() Counters {
	return Counters{r.sent, r.sendErrors, r.received, r.receiveErrors, r.dropped}
}

// parseVCs reads the kernel's two tables, by adapter. Rows that do not begin
// with a VC are headings, listeners and daemons.
func parseVCs(pvcs, svcs string) map[int][]OpenVC {
	vcs := map[int][]OpenVC{}
	rows := func(table string, describe func(rest []string) OpenVC) {
		for line := range strings.Lines(table) {
			fields := append(strings.Fields(line), make([]string, 8)...)
			if addr, err := ParsePVCAddr(strings.Join(fields[:3], ".")); err == nil {
				open := describe(fields[3:])
				open.VC = addr.VC
				vcs[addr.Adapter] = append(vcs[addr.Adapter], open)
			}
		}
	}
	rows(pvcs, func(rest []string) OpenVC { // AAL, then a rate and a class each way
		class := rest[2]
		if class == "off" {
			class = rest[4]
		}
		return OpenVC{AAL: "aal" + rest[0], Class: strings.ToLower(class)}
	})
	rows(svcs, func(rest []string) OpenVC { // state, remote address
		remote, _ := q2931.ParseAddr(rest[1]) // a caller need not give one
		return OpenVC{Switched: true, Remote: remote}
	})
	for _, list := range vcs {
		slices.SortFunc(list, func(a, b OpenVC) int {
			return cmp.Or(cmp.Compare(a.VC.VPI, b.VC.VPI), cmp.Compare(a.VC.VCI, b.VC.VCI))
		})
	}
	return vcs
}
