package udp

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/atmstack/atmstack/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A failingWriter gives its errors, and then works.
type failingWriter struct {
	errs []error
	sent int
}

func (w *failingWriter) Write(b []byte) (n int, err error) {
	if len(w.errs) > 0 {
		err, w.errs = w.errs[0], w.errs[1:]
		return 0, err
	}
	w.sent++
	return len(b), nil
}

func TestSendLosesADatagramAndNotTheSocket(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Winsock has other numbers")
	}
	tooLong := syscall.EMSGSIZE
	blackhole := &net.OpError{Op: "write", Net: "udp", Err: os.NewSyscallError("write", syscall.EINVAL)}
	for _, test := range []struct {
		errs []error
		sent int
		want error
	}{
		{[]error{syscall.ECONNREFUSED}, 1, nil},
		{[]error{syscall.ENOBUFS, syscall.ENOBUFS}, 0, nil},
		{[]error{tooLong, tooLong, tooLong}, 1, nil},
		{[]error{blackhole, blackhole}, 0, nil},
		{[]error{ErrNoPeer, ErrNoPeer}, 0, nil},
		{[]error{syscall.EINVAL}, 0, syscall.EINVAL},
		{[]error{syscall.EHOSTUNREACH, net.ErrClosed}, 0, net.ErrClosed},
	} {
		w := &failingWriter{errs: test.errs}
		if err := Send(w, nil); !errors.Is(err, test.want) || w.sent != test.sent {
			t.Errorf("after %v: sent %d, %v", test.errs, w.sent, err)
		}
	}
}

// lines takes a logger's output, a line at a time.
type lines chan string

func (l lines) Write(b []byte) (int, error) {
	l <- string(b)
	return len(b), nil
}

func (l lines) expect(t *testing.T, words string) {
	t.Helper()
	select {
	case line := <-l:
		if !strings.Contains(line, words) {
			t.Errorf("logged %s, want %q", line, words)
		}
	case <-time.After(10 * time.Second):
		t.Fatalf("nothing was logged; want %q", words)
	}
}

func open(t *testing.T, port uint16, remote string) (*Socket, lines) {
	logged := make(lines, 100)
	s := must(Open(port, remote, slog.New(slog.NewTextHandler(logged, nil))))
	t.Cleanup(func() { s.Close() })
	_ = s.SetDeadline(time.Now().Add(10 * time.Second))
	return s, logged
}

func sender(t *testing.T, host string, port uint16, to *Socket) *net.UDPConn {
	conn := must(net.DialUDP("udp", &net.UDPAddr{IP: net.ParseIP(host), Port: int(port)}, to.LocalAddr().(*net.UDPAddr)))
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(10 * time.Second))
	return conn
}

func expect(t *testing.T, conn net.Conn, want string) {
	t.Helper()
	buf := make([]byte, 1<<16)
	if n, err := conn.Read(buf); string(buf[:n]) != want || err != nil {
		t.Fatalf("read %.20q, %v; want %.20q", buf[:n], err, want)
	}
}

func TestFirstSenderBecomesThePeer(t *testing.T) {
	s, logged := open(t, testenv.FreePort(t), "127.0.0.1:*")
	if _, err := s.Write(nil); !errors.Is(err, ErrNoPeer) {
		t.Errorf("a write with no peer: %v", err)
	}
	first, second := sender(t, "127.0.0.1", 0, s), sender(t, "127.0.0.1", 0, s)
	fmt.Fprint(first, "one")
	fmt.Fprint(second, "stray")
	fmt.Fprint(second, "stray")
	fmt.Fprint(first, "two")
	expect(t, s, "one")
	expect(t, s, "two")
	fmt.Fprint(s, "back")
	expect(t, first, "back")
	logged.expect(t, "the peer is "+first.LocalAddr().String())
	logged.expect(t, "dropping datagrams from "+second.LocalAddr().String())
	if s.WrongSource() != 2 || len(logged) > 0 || s.RemoteAddr().String() != first.LocalAddr().String() {
		t.Errorf("%d were counted, %d more lines logged, and the peer is %v", s.WrongSource(), len(logged), s.RemoteAddr())
	}
}
