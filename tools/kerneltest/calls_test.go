//go:build linux

package kerneltest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/q2931"
)

var (
	callsLinux = q2931.MustParseAddr("47.0005.80FFE1000000F2151065.0020EA000757.00")
	callsUs    = q2931.MustParseAddr("47.0005.80FFE1000000F2151066.0020EA000756.00")

	// ttcp_atm listens for this, and calls with it.
	callsTTCP = q2931.HighLayer{Type: q2931.HighLayerVendor, Info: []byte{0x00, 0x60, 0xd7, 1, 0, 0, 3}}
)

const (
	callsFrameSize = 1000
	callsFrames    = 5
	callsText      = "0123456789"
)

var callsData = strings.Repeat(callsText, callsFrames*callsFrameSize/len(callsText))

func callsInBothVersions(t *testing.T, test func(*testing.T, q2931.Version)) {
	for _, version := range []q2931.Version{q2931.UNI31, q2931.UNI40} {
		t.Run(version.String(), func(t *testing.T) { test(t, version) })
	}
}

// callsDaemon puts atmsigd behind an adapter's SVC sockets.
func callsDaemon(t *testing.T, adapter int, version q2931.Version, network bool) *process {
	daemon := atmsigd{Adapter: adapter, Network: network, UNI: version.String(), Kernel: true}.start(t)
	run(t, "atmaddr", "-a", strconv.Itoa(adapter), callsLinux.String())
	return daemon
}

func callsEndpoint(t *testing.T, port cell.Port, cfg q2931.Config) *q2931.Endpoint {
	cells := newEndpoint(t, port)
	open := func(vc cell.VC) (net.Conn, error) { return cells.Open(vc) }
	e := must(q2931.NewEndpoint(must(open(cell.SignallingVC()))(t), open, cfg))(t)
	t.Cleanup(func() { e.Close() })
	return e
}

// callsReceiver returns a ttcp_atm that is listening, and copies to its stdout.
func callsReceiver(t *testing.T) *process {
	p := start(t, "ttcp_atm", "-r", "-a", "-l", strconv.Itoa(callsFrameSize))
	time.Sleep(2 * time.Second) // it says nothing when it has begun to listen
	return p
}

// callsSender returns a ttcp_atm that calls us and sends callsData.
func callsSender(t *testing.T) *process {
	time.Sleep(3 * time.Second) // atmsigd refuses calls until its link is up, and does not tell when that is
	p := start(t, "ttcp_atm", "-t", "-a", "-l", strconv.Itoa(callsFrameSize), callsUs.String())
	must(io.WriteString(p.Stdin, callsData))(t)
	p.Stdin.Close()
	return p
}

func callsDial(t *testing.T, e *q2931.Endpoint) *q2931.Conn {
	return must(e.Dial(patient(t), callsUs, callsLinux, callsTTCP,
		q2931.TrafficDescriptor{Forward: q2931.Traffic{Peak: cell.E1}, BestEffort: true}, // ttcp_atm -r takes one-way calls only
		q2931.AALParameters{Type: q2931.AAL5, ForwardSDU: callsFrameSize, BackwardSDU: callsFrameSize}))(t)
}

func callsSend(t *testing.T, call *q2931.Conn, receiver *process) {
	for i := range callsFrames {
		must(io.WriteString(call, callsData[i*callsFrameSize:][:callsFrameSize]))(t)
	}
	receiver.WaitFor(callsData)
}

// callsReceive takes a call from ttcp_atm, until that hangs up.
func callsReceive(t *testing.T, l *q2931.Listener) {
	sender := callsSender(t)
	offer := must(l.Next(patient(t)))(t)
	check(t, offer.Alert())
	call := must(offer.Answer(patient(t)))(t)
	defer call.Close()
	check(t, call.SetDeadline(time.Now().Add(patience)))
	var got strings.Builder
	must(io.Copy(&got, call))(t)
	if !strings.Contains(got.String(), callsData) || call.RemoteAddr() != callsLinux || sender.Wait() != 0 {
		t.Errorf("%d bytes came from %v", got.Len(), call.RemoteAddr())
	}
}

func callsLeaveNothing(t *testing.T, stats func() q2931.Stats) {
	eventually(t, "no call is left", func() bool { return stats().Calls == 0 })
	if s := stats(); s.ProtocolErrors+s.Timeouts != 0 {
		t.Errorf("%d protocol errors and %d timeouts", s.ProtocolErrors, s.Timeouts)
	}
}

func TestRebuiltCallsWithAtmsigd(t *testing.T) {
	for _, side := range []q2931.Side{q2931.User, q2931.Network} {
		t.Run(side.String(), func(t *testing.T) {
			callsInBothVersions(t, func(t *testing.T, version q2931.Version) {
				adapter, far := plugPort(t)
				callsDaemon(t, adapter, version, side == q2931.User)
				e := callsEndpoint(t, far, q2931.Config{Side: side, Version: version})
				listener := must(e.Listen(callsUs, callsTTCP))(t)
				callsReceive(t, listener)

				if _, err := e.Dial(patient(t), callsUs, callsLinux); !errors.Is(err, q2931.CauseIncompatibleDestination) {
					t.Errorf("a call with no listener: %v", err)
				}
				receiver := callsReceiver(t)
				call := callsDial(t, e)
				callsSend(t, call, receiver)
				check(t, call.Close())
				receiver.Wait()
				callsLeaveNothing(t, e.Stats)
			})
		})
	}
}

func TestRebuiltCallsSurviveALinkLossButNotARestart(t *testing.T) {
	adapter, far := plugPort(t)
	callsDaemon(t, adapter, q2931.UNI40, true)
	e := callsEndpoint(t, far, q2931.Config{Side: q2931.User})
	receiver := callsReceiver(t)
	call := callsDial(t, e)
	check(t, call.Enquire(patient(t))) // atmsigd has the CONNECT ACKNOWLEDGE: only an active call survives

	far.SetDown(true)
	for e.Stats().LinkUp {
		time.Sleep(100 * time.Millisecond)
	}
	before := e.Stats().MessagesReceived
	far.SetDown(false)
	time.Sleep(15 * time.Second) // past T309, and T322 twice
	if e.Stats().MessagesReceived == before {
		t.Error("atmsigd did not report the call's state")
	}
	callsSend(t, call, receiver)

	check(t, e.Restart(patient(t)))
	receiver.Wait()
	callsLeaveNothing(t, e.Stats)
}

// ttcp_atm speaks 3.1 to the switch, and we speak 4.0.
func TestRebuiltCallsThroughTheSwitch(t *testing.T) {
	const metrics = "127.0.0.1:9900"
	adapter, linux := plugUDP(t)
	far := must(cellemu.DialUDP(9902, "127.0.0.1:9901", cellemu.UDPConfig{Rate: cell.OC3}))(t)
	lab := filepath.Join(t.TempDir(), "lab.toml")
	check(t, os.WriteFile(lab, fmt.Appendf(nil, `version = 1
[port.linux]
bearer = %q
signalling = "network"
uni = "3.1"
prefixes = ["default"]
[port.us]
bearer = "udp:9901:127.0.0.1:9902"
signalling = "network"
call_vcis = "100-1023"
prefixes = ["%v"]
`, linux, callsUs), 0o666))
	start(t, "atmlab", "switch", lab, "--metrics", metrics).WaitFor("switching")
	callsDaemon(t, adapter, q2931.UNI31, false)
	e := callsEndpoint(t, far, q2931.Config{Side: q2931.User})

	callsReceive(t, must(e.Listen(callsUs))(t))
	receiver := callsReceiver(t)
	call := callsDial(t, e)
	callsSend(t, call, receiver)
	check(t, call.Close())
	var page []byte
	eventually(t, "no call is left", func() bool {
		response := must(http.Get("http://" + metrics + "/metrics"))(t)
		defer response.Body.Close()
		page = must(io.ReadAll(response.Body))(t)
		return bytes.Contains(page, []byte(`_calls{port="linux"} 0`))
	})
	for _, trouble := range []string{"protocol", "timeout"} {
		if !bytes.Contains(page, fmt.Appendf(nil, `_call_errors_total{error=%q,port="linux"} 0`, trouble)) {
			t.Errorf("the switch counted %s errors:\n%s", trouble, page)
		}
	}
}

// These are the commands of docs/calls.md.
func TestRebuiltCallCommandsWithTTCP(t *testing.T) {
	adapter, far := plugUDP(t)
	callsDaemon(t, adapter, q2931.UNI31, false)
	answer := start(t, "atmlab", "answer", far, "--side", "network", "--uni", "3.1", "--framing", "raw")
	answer.WaitFor("waiting for a call")
	if callsSender(t).Wait() != 0 || answer.Wait() != 0 || !strings.Contains(answer.Stdout.String(), callsData) {
		t.Error("the call from ttcp_atm failed")
	}

	receiver := callsReceiver(t)
	call := start(t, "atmlab", "call", far, callsLinux.String(), "--side", "network", "--uni", "3.1",
		"--bhli", "vendor:0060d701000003", "--sdu", "1000", "--one-way", "--framing", "raw")
	must(io.WriteString(call.Stdin, callsData))(t)
	call.Stdin.Close()
	if receiver.WaitFor(callsData); call.Wait() != 0 {
		t.Error("the call to ttcp_atm failed")
	}
}

func TestCallAndAnswerOverPVCSocketsAlone(t *testing.T) {
	a, b := plugPair(t)
	answer := start(t, "atmlab", "answer", fmt.Sprint("pvc:", pvc(a, 5)), "--echo")
	answer.WaitFor("waiting for a call")
	call := start(t, "atmlab", "call", fmt.Sprint("pvc:", pvc(b, 5)), callsLinux.String())
	must(io.WriteString(call.Stdin, callsData+"\n"))(t)
	call.WaitFor(callsData)
	for _, adapter := range []int{a, b} {
		if vcs := adapterState(t, adapter).VCs; len(vcs) != 2 {
			t.Errorf("adapter %d has %v open", adapter, vcs)
		}
	}
	call.Stdin.Close()
	if call.Wait() != 0 || answer.Wait() != 0 || answer.Stdout.String() != callsData+"\n" {
		t.Error("the call did not end well")
	}
}
