package atmdev

import (
	"errors"
	"io"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/atmstack/atmstack/internal/udp"
)

func TestDefaultsSuitTheDriver(t *testing.T) {
	for _, test := range [][3]string{
		{"ia", "ubr", "ubr,aal5:sdu=10232"},
		{"ia", "ubr:sdu=20000", "ubr,aal5:sdu=20000"},
		{"eni", "ubr:tx:none", "ubr,aal5:tx:none,rx:sdu=9188"},
		{"eni", "ubr,aal0", "ubr,aal0"},
		{"he", "ubr", "ubr,aal5"},
		{"solos-pci", "ubr,aal0", "this needs raw cells (AAL0), and the adapter's driver, solos-pci, carries only AAL5"},
	} {
		asked, _ := ParseQoS(test[1])
		qos, err := asked.suitDriver(test[0])
		got := qos.String()
		if err != nil {
			got = err.Error()
		}
		if got != test[2] {
			t.Errorf("%s on %s: got %s", test[1], test[0], got)
		}
	}
}

func TestWriteRefusesWhatTheDriverWouldDrop(t *testing.T) {
	c := &Conn{remote: PVCAddr{}, qos: withKernelDefaults(QoS{})}
	c.limitToDriver("solos-pci")
	_, err := c.Write(make([]byte, 2041))
	if !errors.Is(err, ErrMessageSize) || !strings.Contains(err.Error(), "limit of 2040 (the solos-pci driver drops longer ones, whatever sdu=") {
		t.Errorf("got %v", err)
	}
}

func TestAReleasedCallIsNoPassingLoss(t *testing.T) {
	err := opError("read", PVCAddr{}, endError(unix.ENETUNREACH))
	if !errors.Is(err, unix.ENETUNREACH) || udp.IsLoss(err) || errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}

func TestLossWhenTheVCHasEnded(t *testing.T) {
	unplugged := endError(unix.EPIPE)
	for _, test := range []struct {
		reason              error
		wrote, unsent, lost bool
	}{
		{io.EOF, true, false, false},
		{io.EOF, true, true, true},
		{unplugged, false, false, false},
		{unplugged, true, false, true},
		{unplugged, true, true, true},
	} {
		var s socket
		s.wrote.Store(test.wrote)
		if err := s.lossAtEnd(test.reason, test.unsent); (err != nil) != test.lost || errors.Is(err, io.EOF) {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}
