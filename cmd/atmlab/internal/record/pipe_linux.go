package record

import (
	"os"

	"golang.org/x/sys/unix"
)

// finishRecord enlarges a full pipe to take the rest of a long record, so that
// the capture ends with a whole one. It returns how much went in.
func finishRecord(file *os.File, rest []byte) (n int) {
	raw, err := file.SyscallConn()
	if err != nil {
		return 0
	}
	_ = raw.Control(func(fd uintptr) { // a failure shows in n
		size, _ := unix.FcntlInt(fd, unix.F_GETPIPE_SZ, 0)
		_, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, size+len(rest))
		n, _ = unix.Write(int(fd), rest)
	})
	return max(n, 0)
}
