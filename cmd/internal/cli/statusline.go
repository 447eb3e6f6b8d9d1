package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync"
	"time"

	"golang.org/x/term"
)

const statusInterval = 250 * time.Millisecond

// ShowStatus keeps text() on the bottom row of w until stop is called, if w is a
// terminal and the process has the foreground. The rows above scroll as usual, so that
// neither output nor what the user is typing is disturbed.
func ShowStatus(w io.Writer, text func() string) (stop func()) {
	f, isFile := w.(*os.File)
	if !isFile || !IsTerminal(f) || os.Getenv("TERM") == "dumb" {
		return func() {}
	}
	done, suspended := make(chan struct{}), make(chan os.Signal, 1)
	catchSuspend(suspended)
	var drawing sync.WaitGroup
	drawing.Go(func() {
		line := statusLine{tty: f}
		defer line.erase()
		ticker := time.NewTicker(statusInterval)
		defer ticker.Stop()
		for {
			if !inBackground(f) {
				line.draw(text())
			}
			select {
			case <-ticker.C:
			case <-suspended:
				line.erase()
				suspend()
				time.Sleep(statusInterval) // the signal may take a moment, and nothing must be drawn before it
			case <-done:
				return
			}
		}
	})
	return func() {
		signal.Stop(suspended)
		close(done)
		drawing.Wait()
	}
}

const saveCursor, restoreCursor, clearRow = "\x1b7", "\x1b8", "\x1b[2K"

type statusLine struct {
	tty *os.File
	row int // that it has taken, or zero
}

func (l *statusLine) draw(text string) {
	width, rows, _ := term.GetSize(int(l.tty.Fd()))
	width, rows = cmp.Or(max(width, 0), 80), cmp.Or(max(rows, 0), 24)
	if rows != l.row {
		// Going down and up again scrolls if the cursor is on the bottom row.
		fmt.Fprintf(l.tty, "\x1bD\x1b[A%s\x1b[1;%dr%s", saveCursor, rows-1, restoreCursor)
		l.row = rows
	}
	fmt.Fprintf(l.tty, "%s\x1b[%d;1H%s\x1b[7m%.*s\x1b[m%s", saveCursor, rows, clearRow, width-1, text, restoreCursor)
}

func (l *statusLine) erase() {
	if l.row > 0 {
		fmt.Fprintf(l.tty, "%s\x1b[r\x1b[%d;1H%s%s", saveCursor, l.row, clearRow, restoreCursor)
		l.row = 0
	}
}
