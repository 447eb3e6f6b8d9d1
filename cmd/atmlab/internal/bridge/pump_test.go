package bridge

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/atmstack/atmstack/atmdev"
)

const atmarp = "aaaa030000000806 0013 0800"

var ownAddresses = []ownAddress{
	{netip.MustParseAddr("192.0.2.2"), netip.MustParsePrefix("192.0.2.2/24")},
	{netip.MustParseAddr("10.0.0.2"), netip.MustParsePrefix("10.0.0.2/8")},
}

func TestInATMARPReplies(t *testing.T) {
	for request, want := range map[string][]string{
		"0000 0008 04 000000 c0000201":                    {"0000 0009 04 000004 c0000202 c0000201"},
		"4301 0008 04 000004 313233 07 0a000001 00000000": {"0000 0009 04 430104 0a000002 313233 07 0a000001"},
		"0000 0008 00 000000":                             {"0000 0009 04 000000 c0000202", "0000 0009 04 000000 0a000002"},
		"0000 0008 04 000000 00000000":                    {"0000 0009 04 000000 c0000202", "0000 0009 04 000000 0a000002"},
		"0000 0008 04 000000 c6336401":                    nil,
	} {
		r, ok := parseAddressRequest(fromHex(atmarp + request))
		got := r.replies(ownAddresses)
		if !ok || !slices.EqualFunc(got, want, func(frame []byte, text string) bool { return bytes.Equal(frame, fromHex(atmarp+text)) }) {
			t.Errorf("%s: got %x, %v", request, got, ok)
		}
	}
	for _, other := range []string{"", "0000 0009 04 000000 c0000201", "0000 0008 04 000000 c00002", "3f3f 0008 04 000000 c0000201", "0000 0008 02 000000 c000"} {
		if _, ok := parseAddressRequest(fromHex(atmarp + other)); ok {
			t.Errorf("%q was taken for a request", other)
		}
	}
}

func FuzzAddressRequest(f *testing.F) {
	f.Add(fromHex("4301 0008 04 000004 313233 07 0a000001 00000000"))
	f.Fuzz(func(t *testing.T, body []byte) {
		r, _ := parseAddressRequest(append(fromHex(atmarp), body...))
		for _, reply := range r.replies(ownAddresses) {
			if _, ok := parseAddressRequest(reply); ok {
				t.Errorf("the reply %x would be answered", reply)
			}
		}
	})
}

type fakeDevice struct{ net.Conn }

func (fakeDevice) Write([]byte) (int, error) { return 0, syscall.EIO } // it is down
func (fakeDevice) addresses() []ownAddress   { return ownAddresses }
func (fakeDevice) overflows() uint64         { return 5 }

// A droppingVC takes only short frames, and has some left when it is closed.
type droppingVC struct{ net.Conn }

func (v droppingVC) Write(frame []byte) (int, error) {
	if len(frame) > len(ipv6) {
		return 0, atmdev.ErrMessageSize
	}
	return v.Conn.Write(frame)
}

func (v droppingVC) Close() error { return errors.Join(v.Conn.Close(), io.ErrShortWrite) }

func TestPumpAccountsForWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		device, host := net.Pipe()
		vc, peer := net.Pipe()
		var askers []netip.Addr
		config := Config{Encapsulation: Encapsulation{Routed: true}, Unanswered: func(a netip.Addr) { askers = append(askers, a) }}
		p := &pump{config: config, device: fakeDevice{device}, vc: droppingVC{vc}}
		ctx, stop := context.WithCancel(t.Context())
		go func() {
			defer stop()
			foreign := fromHex(atmarp + "0000 0008 04 000000 c6336401")
			for _, frame := range [][]byte{foreign, foreign, ethernet, append(fromHex("aaaa03 000000 0800"), ipv4...)} {
				_, _ = peer.Write(frame)
			}
			for _, packet := range [][]byte{ethernet, ipv6, ipv4} {
				_, _ = host.Write(packet) // nobody takes the last from the VC
			}
			synctest.Wait()
		}()
		if err := p.Run(ctx); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("Run gave %v", err)
		}
		if got := p.Stats(); got != (Stats{NotSent: 3, NotReceived: 4, Overflowed: 5}) || len(askers) != 1 || askers[0].String() != "198.51.100.1" {
			t.Errorf("%+v; told of %v", got, askers)
		}
	})
}
