package arq

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A slowVC takes the time of a 64 kbit/s line over each write.
type slowVC struct{ net.Conn }

func (v slowVC) Write(pdu []byte) (int, error) {
	time.Sleep(time.Duration(len(pdu)) * time.Second / 8000)
	return v.Conn.Write(pdu)
}

func over(t *testing.T, vc net.Conn, cfg Config) *Conn {
	conn, err := NewConn(vc, cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func wantWords(t *testing.T, got error, words string) {
	t.Helper()
	if got == nil || !strings.Contains(got.Error(), words) || errors.Is(got, io.EOF) {
		t.Errorf("got %v, want %q", got, words)
	}
}

func TestCloseWaitsForASlowLine(t *testing.T) {
	for _, protocol := range Protocols() {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			cfg := Config{Protocol: protocol, Window: windowFor(protocol, 4), MaxDelay: time.Minute}
			a, b := over(t, slowVC{near}, cfg), over(t, far, cfg)
			for range 20 {
				wantErr(t, "Write", second(a.Write(make([]byte, MaxSDU))), nil) // 8 seconds each
			}
			if err := a.Close(); err != nil || b.Stats().Received != 20 {
				t.Errorf("%v: %d arrived; %v", protocol, b.Stats().Received, err)
			}
		})
	}
}

func TestCloseReportsWhatItDrops(t *testing.T) {
	for name, test := range map[string]struct {
		loss     float64
		noAnswer time.Duration
		takes    time.Duration
		words    string
	}{
		"dead line":            {1, 0, 15 * time.Second, "no answer from the peer for 15s, with 3 messages"},
		"resending for ever":   {1, -1, time.Minute, "3 messages unacknowledged: nothing moved"},
		"a peer that is stuck": {0, 0, time.Minute, "1 messages unacknowledged: nothing moved"},
	} {
		synctest.Test(t, func(t *testing.T) {
			a, _ := connect(t, test.loss, Config{Protocol: GoBackN, NoAnswer: test.noAnswer}, Config{Protocol: GoBackN, Queue: 2})
			for range 3 {
				wantErr(t, "Write", second(a.Write(nil)), nil)
			}
			began := time.Now()
			wantWords(t, a.Close(), test.words)
			if took := time.Since(began); took < test.takes || took > test.takes*5/4 {
				t.Errorf("%s: Close took %v", name, took)
			}
		})
	}
}

func TestCloseReportsAReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := connect(t, 0, Config{Protocol: BDSR, Window: 4})
		b.driver.Do(func(time.Time) { b.machine.dst.next = 3 })
		wantErr(t, "Write", second(a.Write(nil)), nil)
		wantErr(t, "Close", a.Close(), ErrAbandoned)
	})
}

func TestShutdownHonoursItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := connect(t, 1, Config{Protocol: GoBackN})
		wantErr(t, "Write", second(a.Write(nil)), nil)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		began, readEnded := time.Now(), make(chan time.Duration)
		go func() {
			wantErr(t, "Read", second(a.Read(nil)), net.ErrClosed)
			readEnded <- time.Since(began)
		}()
		wantErr(t, "Shutdown", a.Shutdown(ctx), context.DeadlineExceeded)
		if took, read := time.Since(began), <-readEnded; took != time.Second || read != 0 {
			t.Errorf("Shutdown took %v, and Read %v", took, read)
		}
	})
}

// A dropAcksVC loses its first acknowledgements.
type dropAcksVC struct {
	net.Conn
	left *int
}

func (v dropAcksVC) Write(pdu []byte) (int, error) {
	var p PDU
	if p.Decode(pdu) == nil && p.Kind != Data && *v.left > 0 {
		*v.left--
		return len(pdu), nil
	}
	return v.Conn.Write(pdu)
}

func TestRequestReplyCloseIsNoLoss(t *testing.T) {
	for _, protocol := range Protocols() {
		for lostAcks := range 7 {
			synctest.Test(t, func(t *testing.T) {
				near, far := net.Pipe()
				client := over(t, dropAcksVC{near, new(lostAcks)}, Config{Protocol: protocol})
				server, served := over(t, far, Config{Protocol: protocol}), make(chan error)
				go func() { served <- errors.Join(second(server.Read(nil)), second(server.Write(nil)), server.Close()) }()
				if err := errors.Join(second(client.Write(nil)), second(client.Read(nil)), client.Close(), <-served); err != nil {
					t.Errorf("%v with %d acknowledgements lost: %v", protocol, lostAcks, err)
				}
			})
		}
	}
}

func TestAClosingEndTakesNoMore(t *testing.T) {
	for _, protocol := range Protocols() {
		synctest.Test(t, func(t *testing.T) {
			a, b := connect(t, 0, Config{Protocol: protocol})
			wantErr(t, "first message", errors.Join(second(a.Write(nil)), second(b.Read(nil))), nil)
			go b.Close()
			synctest.Wait() // b now lingers
			wantErr(t, "Write", second(a.Write(nil)), nil)
			wantWords(t, a.Close(), "1 messages unacknowledged: the VC failed")
			wantWords(t, second(a.Read(nil)), "closed")
		})
	}
}

type failingCloseVC struct{ net.Conn }

func (v failingCloseVC) Close() error { return errors.Join(v.Conn.Close(), io.ErrShortWrite) }

func TestTheVCsErrorsArePassedOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		conn := over(t, failingCloseVC{near}, Config{Protocol: GoBackN})
		far.Close()
		wantWords(t, second(conn.Read(nil)), "the VC failed")
		wantErr(t, "Close", conn.Close(), io.ErrShortWrite)
	})
}
