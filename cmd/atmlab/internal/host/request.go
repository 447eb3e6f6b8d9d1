package host

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/q2931"
)

// A Request is what a caller asks of the network.
type Request struct {
	SDU    uint16 // the longest frame
	CBR    bool
	OneWay bool // the callee sends nothing

	qos           atmdev.QoS
	vbr           q2931.TransferCapability // zero for another class
	send, receive q2931.Traffic            // only the sustainable rate and the burst
}

var vbrClasses = map[string]q2931.TransferCapability{
	"vbr": q2931.NonRealTimeVBR, "nrt-vbr": q2931.NonRealTimeVBR, "rt-vbr": q2931.RealTimeVBR,
}

// SetQoS reads linux-atm's syntax, with the classes vbr (or nrt-vbr) and rt-vbr
// added, whose lists hold scr and mbs. It returns the QoS to open kernel VCs
// with, since Linux has no VBR.
func (r *Request) SetQoS(text string) (kernel string, err error) {
	head, list, _ := strings.Cut(strings.ToLower(text), ":")
	class, aal, hasAAL := strings.Cut(head, ",")
	kernel = text
	if r.vbr = vbrClasses[class]; r.vbr != 0 {
		if list, err = r.takeVBR(list); err != nil {
			return "", fmt.Errorf("QoS %q: %w", text, err)
		}
		if kernel = "ubr"; hasAAL {
			kernel += "," + aal
		}
		kernel = strings.TrimSuffix(kernel+":"+list, ":")
	}
	if r.qos, err = atmdev.ParseQoS(cmp.Or(kernel, "ubr")); err != nil {
		hint := ""
		if r.vbr == 0 && (strings.Contains(head, "vbr") || strings.Contains(list, "scr=") || strings.Contains(list, "mbs=")) {
			hint = "; VBR is written as in " + vbrExample
		}
		return "", fmt.Errorf("QoS %q: %w%s", text, errors.Unwrap(err), hint)
	}
	switch {
	case r.qos.Class == atmdev.ABR:
		return "", fmt.Errorf("QoS %q: a call cannot ask for ABR: use ubr, cbr, vbr or rt-vbr", text)
	case r.qos.AAL != atmdev.AAL5:
		return "", fmt.Errorf("QoS %q: a call carries only AAL5", text)
	}
	return kernel, nil
}

const vbrExample = "vbr:pcr=2Mbps,scr=1Mbps,mbs=200"

// takeVBR reads scr and mbs, and returns the rest of the list.
func (r *Request) takeVBR(list string) (string, error) {
	var rest []string
	prefix, targets := "", []*q2931.Traffic{&r.send, &r.receive}
	for item := range strings.SplitSeq(list, ",") {
		if after, ok := strings.CutPrefix(item, "tx:"); ok {
			prefix, item, targets = "tx:", after, []*q2931.Traffic{&r.send}
		} else if after, ok := strings.CutPrefix(item, "rx:"); ok {
			prefix, item, targets = "rx:", after, []*q2931.Traffic{&r.receive}
		}
		name, value, _ := strings.Cut(item, "=")
		if name != "scr" && name != "mbs" && item != "" {
			rest = append(rest, prefix+item)
		}
		for _, t := range targets {
			if err := setVBR(t, name, value); err != nil {
				return "", err
			}
		}
	}
	return strings.Join(rest, ","), nil
}

func setVBR(t *q2931.Traffic, name, value string) error {
	switch name {
	case "scr":
		q, err := atmdev.ParseQoS("ubr:pcr=" + value) // so that both rates have the same units
		if err != nil {
			return fmt.Errorf("scr: %w", errors.Unwrap(err))
		}
		t.Sustainable = q.Send.PCR
	case "mbs":
		cells, err := strconv.ParseUint(value, 10, 24)
		if err != nil {
			return errors.New("mbs must be a number of cells, at most 16777215")
		}
		t.Burst = uint32(cells)
	}
	return nil
}

// Values returns the AAL parameters, traffic descriptor and bearer capability
// for a SETUP on b.
func (r *Request) Values(b bearer.Bearer) ([]q2931.Value, error) {
	line := cmp.Or(b.Rate, cell.OC48)
	if b.IsKernel() {
		line = cell.OC3
	}
	receive := r.qos.Receive
	receive.Off = receive.Off || r.OneWay
	forward, forwardErr := r.traffic(r.qos.Send, r.send, line)
	backward, backwardErr := r.traffic(receive, r.receive, line)
	if err := cmp.Or(forwardErr, backwardErr); err != nil {
		return nil, err
	}
	capability := q2931.BearerCapability{Class: q2931.BearerX, Transfer: r.vbr}
	switch {
	case r.CBR && r.vbr != 0:
		return nil, errors.New("a call is CBR or VBR, not both")
	case forward.Peak == 0 && backward.Peak == 0:
		return nil, errors.New("both directions of the call are off")
	case r.CBR || r.qos.Class == atmdev.CBR:
		capability.Transfer = q2931.CBR
	}
	size := func(t atmdev.Traffic) uint16 { return min(r.SDU, cmp.Or(uint16(t.MaxSDU), r.SDU)) }
	return []q2931.Value{
		q2931.AALParameters{Type: q2931.AAL5, ForwardSDU: size(r.qos.Send), BackwardSDU: size(receive)},
		q2931.TrafficDescriptor{Forward: forward, Backward: backward, BestEffort: capability.Transfer == 0},
		capability,
	}, nil
}

// traffic adds the peak rate to one direction's VBR parameters.
func (r *Request) traffic(qos atmdev.Traffic, t q2931.Traffic, line cell.Rate) (q2931.Traffic, error) {
	if qos.Off {
		return q2931.Traffic{}, nil
	}
	switch t.Peak = peak(qos, line); {
	case t.Peak > maxSignalledRate:
		return t, fmt.Errorf("a peak rate of %d cells per second: a SETUP can say at most %d", t.Peak, maxSignalledRate)
	case r.vbr != 0 && (t.Sustainable == 0 || t.Burst == 0):
		return t, errors.New("VBR needs scr and mbs in each direction that is used, as in " + vbrExample)
	case t.Sustainable > t.Peak:
		return t, fmt.Errorf("scr is above the peak rate of %d cells per second", t.Peak)
	}
	return t, nil
}

const maxSignalledRate = 1<<24 - 1

// peak chooses among the rates of a QoS as atmsigd does.
func peak(t atmdev.Traffic, line cell.Rate) cell.Rate {
	if t.MaxPCR == atmdev.LinkRate {
		t.MaxPCR = 0
	}
	if rate := cmp.Or(t.PCR, t.MaxPCR, t.MinPCR); rate != 0 && rate != atmdev.LinkRate {
		return rate
	}
	return min(line, maxSignalledRate)
}
