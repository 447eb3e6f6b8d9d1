package record

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/atmstack/atmstack/capture"
)

// flushDelay is how long a reader that follows the file may have to wait.
const flushDelay = 100 * time.Millisecond

// open sets f.file or f.pipe, and returns it. It does not wait for a FIFO's reader.
func (f *File) open(path string) (io.Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|syscall.O_NONBLOCK, 0o666)
	switch {
	case errors.Is(err, syscall.ENXIO) && isPipe(os.Stat(path)):
		f.log.Info(fmt.Sprintf("nobody has %s open yet; the capture keeps up to %d MiB for its reader", path, pipeQueue>>20))
	case err != nil:
		return nil, err
	case !isPipe(file.Stat()):
		f.file = file
		return file, nil
	}
	f.pipe = newPipe(path, file)
	return f.pipe, nil
}

func isPipe(info os.FileInfo, err error) bool { return err == nil && info.Mode()&os.ModeNamedPipe != 0 }

// update runs change under the lock unless the recording is over, and sees that
// what it wrote is flushed soon.
func (f *File) update(change func()) {
	if f == nil {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stopped {
		return
	}
	if !f.begun {
		f.begin()
	}
	change()
	if f.flusher == nil && f.pipe == nil {
		f.flusher = time.AfterFunc(flushDelay, func() {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.flush()
		})
	}
}

func (f *File) begin() {
	f.begun = true
	if f.pipe != nil {
		f.check(f.writer.Flush())
		f.pipe.commit(0)
	} else if info, err := f.file.Stat(); err == nil && info.Mode().IsRegular() {
		f.check(f.file.Truncate(0))
	}
}

// hasRoom reports whether so many records may be written now, and counts them if not.
func (f *File) hasRoom(records int) bool {
	if f.pipe == nil || !f.pipe.full() {
		return true
	}
	f.dropped += uint64(records)
	if !f.warnedOfPipe {
		f.warnedOfPipe = true
		f.log.Warn("the capture's pipe is full, so records are dropped; traffic carries on")
	}
	return false
}

// wrote takes the result of writing one record.
func (f *File) wrote(err error) {
	if err == nil && f.pipe != nil {
		err = f.writer.Flush()
		f.pipe.commit(1)
	}
	if !errors.Is(err, capture.ErrNoRoom) {
		f.check(err)
		return
	}
	f.dropped++
	if !f.warnedOfRoom {
		f.warnedOfRoom = true
		f.log.Warn("the capture leaves some traffic out; frames in a .pcapng file have the most room", "error", err)
	}
}

func (f *File) flush() {
	if f.flusher != nil && !f.stopped {
		f.flusher.Stop()
		f.flusher = nil
		f.check(f.writer.Flush())
	}
}

func (f *File) check(err error) {
	if err == nil || f.failed {
		return
	}
	f.failed, f.stopped = true, true
	f.log.Warn("the capture has stopped, and traffic carries on", "error", err)
}

// Dropped returns how many records were left out, because the pipe was full or
// the format has no room for them.
func (f *File) Dropped() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.dropped
}

// Close writes out the rest, closes the file, and says how many records it lacks.
// It waits for a pipe only while that is being read, and a few seconds at most.
func (f *File) Close() {
	if f == nil {
		return
	}
	f.closing.Do(func() {
		f.mu.Lock()
		f.flush()
		f.stopped = true
		f.mu.Unlock() // traffic must not wait for the pipe
		lost, cutShort, err := f.closeOutput()

		f.mu.Lock()
		defer f.mu.Unlock()
		f.check(err)
		if f.dropped += lost; f.dropped > 0 && !f.failed {
			f.log.Warn(fmt.Sprintf("the capture is incomplete: %d records were dropped", f.dropped))
		}
		if cutShort && !f.failed {
			f.log.Warn("the capture ends in the middle of a record")
		}
	})
}

func (f *File) closeOutput() (lost uint64, cutShort bool, err error) {
	if f.pipe != nil {
		return f.pipe.close()
	}
	return 0, false, f.file.Close()
}
