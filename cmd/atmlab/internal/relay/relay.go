// Package relay joins a signalling link or a call to stdin and stdout, as netcat
// does for TCP, and accounts for every message.
package relay

import (
	"context"
	"errors"
	"time"

	"github.com/atmstack/atmstack/internal/drive"
	"github.com/atmstack/atmstack/internal/wait"
)

const (
	// interruptWait is how long an interrupted relay waits for the peer, and
	// then for its output.
	interruptWait = time.Second

	// lingerTick is how often a relay looks whether the peer has fallen quiet.
	lingerTick = 20 * time.Millisecond
)

var (
	errBlocked     = errors.New("interrupted while the output was blocked")
	errPeerCutOff  = errors.New("interrupted while the peer was still sending")
	errInterrupted = errors.New("interrupted before the link was established")
)

// await waits for done, but only for interruptWait once ctx has ended.
func await(ctx context.Context, done <-chan struct{}) bool {
	limit, cancel := afterInterrupt(ctx)
	defer cancel()
	select {
	case <-done:
		return true
	case <-limit.Done():
		return false
	}
}

// afterInterrupt returns a context that ends interruptWait after ctx.
func afterInterrupt(ctx context.Context) (context.Context, context.CancelFunc) {
	return drive.Grace(ctx, interruptWait)
}

// awaitQuiet returns true once heard has given the same count, and not said that
// it is busy, for the time that quiet returns. It returns false if ctx ends first.
func awaitQuiet(ctx context.Context, heard func() (count int64, busy bool), quiet func() time.Duration) bool {
	seen, _ := heard()
	for since := time.Now(); wait.For(ctx, lingerTick); {
		if count, busy := heard(); busy || count != seen {
			seen, since = count, time.Now()
		} else if time.Since(since) >= quiet() {
			return true
		}
	}
	return false
}
