package sscf_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/atmstack/atmstack/sscop"
)

var firstSeed = flag.Uint64("first-seed", 0, "of TestNothingIsLostInSilence")

// Whole stacks, from Write down to cells and back, meet random closes, aborts,
// crashes, restarts, outages and slow readers. A seed fixes the scenario; the
// order of goroutines within one instant may vary.
func TestNothingIsLostInSilence(t *testing.T) {
	runs := uint64(10_000)
	if testing.Short() {
		runs = 300
	}
	seen := map[string]uint64{}
	for seed := *firstSeed; seed < *firstSeed+runs; seed++ {
		synctest.Test(t, func(t *testing.T) {
			w := newWorld(t, rand.New(rand.NewPCG(seed, 0)))
			var hosts sync.WaitGroup
			for host := range w.hosts {
				hosts.Go(func() { w.runHost(host, rand.New(rand.NewPCG(seed, uint64(1+host)))) })
			}
			hosts.Wait()
			for host, programs := range w.runs {
				for _, p := range programs {
					if fault := p.judge(w.runs[1-host], seen); fault != "" {
						t.Fatalf("seed %d, program %d: %s\nNNI %v, stream %v, call %v, %+v\n%v", seed, p.id, fault, w.nni, w.stream, w.calls[0] != nil, w.line, w.runs)
					}
				}
			}
		})
	}
	t.Log(seen)
	for _, outcome := range []string{"EOF", "clean Close", "failed Close", "abort", "restart", "dead line"} {
		if seen[outcome] < runs/100 {
			t.Errorf("only %d of %d runs had a %s", seen[outcome], runs, outcome)
		}
	}
}

func (p *program) String() string {
	return fmt.Sprintf("\nprogram %d wrote %d and read %d; crashed: %v; Read: %v; Close: %v", p.id, len(p.written), len(p.read), !p.left, p.readErr, p.closeErr)
}

// judge returns what is wrong with what p was told, and counts the outcomes.
func (p *program) judge(peers []*program, seen map[string]uint64) string {
	for outcome, had := range map[string]bool{
		"EOF": p.sawEOF() && len(p.read) > 0, "clean Close": p.closeErr == nil && len(p.written) > 0,
		"failed Close": p.closeErr != nil && len(p.written) > 0, "abort": errors.Is(p.readErr, sscop.ErrPeerAborted),
		"restart": p.peerRestarted, "dead line": errors.Is(p.readErr, sscop.NoResponse),
	} {
		if had {
			seen[outcome]++
		}
	}
	switch {
	case p.calm && (p.closeErr != nil || p.id == 1 && !p.sawEOF()):
		return "a loss was reported on a faultless line"
	case !p.wasReset && !p.readInOrder(peers):
		return "what it read has a gap, or was never written"
	case p.sawEOF() && !slices.ContainsFunc(peers, p.readAllOf):
		return "io.EOF came before every byte"
	case p.closeErr == nil && !p.wasDelivered(peers):
		return "Close returned nil, and not every byte was delivered"
	}
	return ""
}

// A message Conn outlives its peer's restart, and the new peer's link begins with
// what is written from then on. A stream does not.
func (p *program) mayBeginLate() bool { return p.id >= 2 && !p.stream }

func (p *program) readInOrder(peers []*program) bool {
	return len(p.read) == 0 || slices.ContainsFunc(peers, func(peer *program) bool {
		return bytes.HasPrefix(peer.written, p.read) || p.mayBeginLate() && bytes.Contains(peer.written, p.read)
	})
}

// After the news of a restart, io.EOF speaks for the new peer alone.
func (p *program) readAllOf(peer *program) bool {
	return peer.left && (bytes.Equal(peer.written, p.read) ||
		p.mayBeginLate() && bytes.HasSuffix(peer.written, p.read) ||
		p.peerRestarted && peer.id >= 2 && bytes.HasSuffix(p.read, peer.written))
}

// wasDelivered counts what a peer left unread when it closed, or at a gap in its
// stream, as delivered: the link had handed it over.
func (p *program) wasDelivered(peers []*program) bool {
	delivered := 0
	for _, peer := range peers {
		if peer.conn == nil {
			continue
		}
		if peer.sawEOF() || errors.As(peer.readErr, new(*sscop.ReleaseError)) {
			for i := 0; i < len(peer.read); i += unit {
				if peer.read[i] == p.id {
					delivered += unit
				}
			}
		} else {
			delivered += int(peer.conn.Stats().BytesDelivered)
		}
	}
	return delivered >= len(p.written)
}
