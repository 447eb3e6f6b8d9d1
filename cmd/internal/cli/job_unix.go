//go:build unix

package cli

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"time"

	"golang.org/x/sys/unix"
)

// foregroundPoll is how often a background job looks whether it has the terminal.
const foregroundPoll = 100 * time.Millisecond

// Stdin returns standard input, made safe to read in a background job.
func Stdin() io.Reader {
	if IsTerminal(os.Stdin) {
		return terminalInput{os.Stdin}
	}
	return os.Stdin
}

// A terminalInput waits while the process is a background job. A plain read
// would have SIGTTIN stop the whole process, and its link with it.
type terminalInput struct{ tty *os.File }

func (t terminalInput) Fd() uintptr { return t.tty.Fd() }

func (t terminalInput) Read(b []byte) (int, error) {
	signal.Ignore(unix.SIGTTIN) // a read in the background then fails with EIO
	for {
		before := inBackground(t.tty) // "fg" or "bg" may come during the read
		n, err := t.tty.Read(b)
		if !errors.Is(err, unix.EIO) || !before && !inBackground(t.tty) {
			return n, err
		}
		time.Sleep(foregroundPoll)
	}
}

func inBackground(tty *os.File) bool {
	foreground, err := unix.IoctlGetInt(int(tty.Fd()), unix.TIOCGPGRP)
	own, _ := unix.Getpgid(0) // cannot fail for this process
	return err == nil && foreground != own
}

// catchSuspend sends Ctrl-Z to c, whose reader must then call suspend.
func catchSuspend(c chan<- os.Signal) { signal.Notify(c, unix.SIGTSTP) }

func suspend() { _ = unix.Kill(os.Getpid(), unix.SIGSTOP) } // cannot fail for this process
