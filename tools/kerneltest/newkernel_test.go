//go:build linux

package kerneltest

import (
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/atmdev"
)

// The low 16 bits of the ioctls that a kernel may lack.
const (
	getStats     = 'a'<<8 | 0x50
	getRate      = 'a'<<8 | 0x81
	getESI       = 'a'<<8 | 0x85
	getAddresses = 'a'<<8 | 0x86
)

// without runs f on a thread where one ioctl fails, as it does in the processes
// that f starts. The thread ends with f, so f must not end the test.
func without(t *testing.T, request uint32, errno unix.Errno, f func()) {
	const load, equals, done = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, unix.BPF_RET | unix.BPF_K
	const callNumber, secondArgument = 0, 24 // in struct seccomp_data
	filter := []unix.SockFilter{
		{Code: load, K: callNumber},
		{Code: equals, K: unix.SYS_IOCTL, Jf: 4},
		{Code: load, K: secondArgument},
		{Code: unix.BPF_ALU | unix.BPF_AND | unix.BPF_K, K: 0xffff},
		{Code: equals, K: request, Jf: 1},
		{Code: done, K: unix.SECCOMP_RET_ERRNO | uint32(errno)},
		{Code: done, K: unix.SECCOMP_RET_ALLOW},
	}
	result := make(chan unix.Errno)
	go func() {
		runtime.LockOSThread()
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		_, _, failure := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program)))
		if failure == 0 {
			f()
		}
		result <- failure
	}()
	if failure := <-result; failure != 0 {
		t.Fatal("seccomp: ", failure)
	}
}

// Linux 7.2 has no ATM_GETADDR: usbatm then says ENOTTY, and solos-pci EINVAL.
func TestDevicesWithRequestsMissing(t *testing.T) {
	adapter, _ := plugPort(t)
	dialPVC(t, pvc(adapter, 33), atmdev.QoS{})
	for request, name := range map[uint32]string{getAddresses: "addresses", getStats: "counters", getRate: "rate", getESI: "esi"} {
		for _, errno := range []unix.Errno{unix.ENOTTY, unix.EINVAL} {
			without(t, request, errno, func() {
				list, err := atmdev.Adapters()
				if err != nil || len(list) != 1 || !slices.Equal(list[0].Unknown, []string{name}) || len(list[0].Addresses) > 0 || len(list[0].VCs) != 1 {
					t.Errorf("without %s (%v): %+v, %v", name, errno, list, err)
				}
			})
		}
	}
	without(t, getAddresses, unix.ENOTTY, func() {
		if out, err := atmlab("devices").CombinedOutput(); err != nil || !strings.HasSuffix(string(out), "0/33  ubr,aal5\n  this kernel does not give: addresses\n") {
			t.Errorf("%v: %s", err, out)
		}
	})
	without(t, getStats, unix.EIO, func() {
		if _, err := atmdev.Adapters(); err == nil {
			t.Error("a request that broke was taken for a missing one")
		}
	})
}

func TestDevicesWithoutProc(t *testing.T) {
	plugPort(t)
	out, err := exec.Command("unshare", "-m", "sh", "-c", "mount -t tmpfs none /proc && atmlab devices --json").CombinedOutput()
	if err != nil || !strings.Contains(string(out), `"driver":"xusbatm"`) || !strings.Contains(string(out), `"unknown":["vcs"]`) {
		t.Errorf("%v: %s", err, out)
	}
}
