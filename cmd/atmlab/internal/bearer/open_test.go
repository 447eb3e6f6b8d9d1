package bearer

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/internal/testenv"
)

func bearerPair(t *testing.T, kind Kind) (a, b Bearer) {
	p, q := testenv.FreePort(t), testenv.FreePort(t)
	return Bearer{Spec: Spec{kind, p, fmt.Sprint("127.0.0.1:", q)}}, Bearer{Spec: Spec{kind, q, fmt.Sprint("127.0.0.1:", p)}}
}

func closedAtEnd[T io.Closer](t *testing.T, open func() (T, error)) T {
	t.Helper()
	c, err := open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

func openVC(t *testing.T, b Bearer) net.Conn {
	t.Helper()
	return closedAtEnd(t, func() (net.Conn, error) { return b.OpenVC(t.Context()) })
}

// readPast returns the first frame that is not "early".
func readPast(c net.Conn, size int) (string, error) {
	_ = c.SetReadDeadline(time.Now().Add(time.Minute))
	for buf := make([]byte, size); ; {
		if n, err := c.Read(buf); string(buf[:n]) != "early" {
			return string(buf[:n]), err
		}
	}
}

func TestBothUDPBearersAreVCs(t *testing.T) {
	for _, kind := range []Kind{UDP, SSCOPUDP} {
		x, y := bearerPair(t, kind)
		a := openVC(t, x)
		for range 3 {
			if _, err := io.WriteString(a, "early"); err != nil {
				t.Errorf("%s: writing with no peer: %v", kind, err)
			}
		}
		b := openVC(t, y)
		_ = b.SetReadDeadline(time.Now())
		if _, err := b.Read(make([]byte, 10)); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s: after the deadline: %v", kind, err)
		}
		if _, err := a.Write(make([]byte, 65536)); err == nil {
			t.Errorf("%s: a frame that cannot fit was taken", kind)
		}
		fmt.Fprint(a, "rather long")
		fmt.Fprint(a, "last")
		a.Close()
		if got, err := readPast(b, 6); got != "rather" || !errors.Is(err, io.ErrShortBuffer) {
			t.Errorf("%s: a short buffer: %q, %v", kind, got, err)
		}
		if got, err := readPast(b, 6); got != "last" || err != nil {
			t.Errorf("%s: written just before Close: %q, %v", kind, got, err)
		}
		openVC(t, x) // Close has freed the port
	}
}

func TestManyVCs(t *testing.T) {
	x, y := bearerPair(t, UDP)
	x.Format, y.Format, y.VC = cell.NNI, cell.NNI, cell.VC{VPI: 300, VCI: 33}
	vcs, b := closedAtEnd(t, x.OpenVCs), openVC(t, y)
	for _, vc := range []cell.VC{{VPI: 300 % 256, VCI: 33}, y.VC} {
		fmt.Fprint(closedAtEnd(t, func() (net.Conn, error) { return vcs.Open(t.Context(), vc) }), vc)
	}
	if got, err := readPast(b, 10); got != "300/33" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestOpenRefuses(t *testing.T) {
	b, _ := bearerPair(t, SSCOPUDP)
	if _, err := b.OpenPort(); err == nil || !strings.Contains(err.Error(), "carries no cells") {
		t.Errorf("as a port: %v", err)
	}
	if _, err := b.OpenVCs(); err == nil || !strings.Contains(err.Error(), "only one VC") {
		t.Errorf("as many VCs: %v", err)
	}
	b.Kind, b.VC = UDP, cell.VC{VPI: 256, VCI: 5}
	if _, err := b.OpenVC(t.Context()); err == nil || !strings.Contains(err.Error(), "VPI 256") {
		t.Errorf("with a wide VPI: %v", err)
	}
	closedAtEnd(t, b.OpenPort) // the failure has freed the port
}
