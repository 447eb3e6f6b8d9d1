package main

import (
	"encoding"
	"fmt"
	"net/netip"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// bearerHelp ends the long help of a command that takes any bearer.
const bearerHelp = `A BEARER is one of:
  udp:LPORT:HOST:RPORT        one 53-byte cell per datagram, as in Dynamips and GNS3
  sscop-udp:LPORT:HOST:RPORT  one bare PDU per datagram, with no cells
  pvc:[ITF.]VPI.VCI           a kernel PVC
  svc:ADDRESS[,SAP]           a kernel SVC; with --listen, ADDRESS is the adapter's own
An RPORT of * takes the first sender on HOST as the peer.`

// bearerFlags are the options of a command's BEARER, with --capture and --metrics.
type bearerFlags struct {
	*watchFlags
	options bearer.Bearer
	nni     bool
	cells   bool // the command needs a bearer with cells
}

// addBearerFlags is for a command that opens VCs.
func addBearerFlags(cmd *cobra.Command) *bearerFlags {
	f := addPortFlags(cmd).withVC()
	f.cells = false
	cmd.Flags().BoolVar(&f.options.AcceptDynamipsCRC, "accept-dynamips-crc", false, "accept frames with the wrong AAL5 CRC that Dynamips and GNS3 send")
	cmd.Flags().BoolVar(&f.options.ContinuityCheck, "continuity-check", false, "send OAM continuity cells, and warn when the VC falls silent; set it at both ends")
	return f
}

// addPortFlags is for a command that moves raw cells.
func addPortFlags(cmd *cobra.Command) *bearerFlags {
	f := &bearerFlags{watchFlags: newWatchFlags(cmd).withCapture().withMetrics(), cells: true}
	f.options.Rate, f.options.VC = cell.OC3, cell.SignallingVC()
	cmd.Flags().Var(textFlag{&f.options.Rate}, "rate", "send cells no faster than `RATE`: 20000cps, 2Mbit/s, a line such as e1, ds3 or oc3, or max")
	cmd.Flags().StringVar(&f.options.QoS, "qos", "", "the `QOS` of a kernel VC in linux-atm's syntax, such as ubr,aal5:sdu=9180")
	cmd.Flags().BoolVar(&f.options.NoOffload, "no-offload", false, "send each datagram by itself, so that a sniffer on this host sees single cells")
	return f
}

func (f *bearerFlags) withVC() *bearerFlags {
	f.cmd.Flags().Var(textFlag{&f.options.VC}, "vc", "the `VPI/VCI` to use on a udp: bearer")
	f.cmd.Flags().BoolVar(&f.nni, "nni-header", false, "use NNI cell headers, whose VPI goes up to 4095")
	return f
}

// start reads a BEARER argument and opens the capture and the metrics, but not
// the bearer. After it succeeds, defer stop. others are the command's other
// bearers, which share the flags.
func (f *bearerFlags) start(arg string, others ...bearer.Spec) (bearer.Bearer, error) {
	b, err := f.parse(arg)
	if err != nil {
		return b, cli.Usage(err)
	}
	if err := f.watchFlags.start(); err != nil {
		return b, err
	}
	if !slices.ContainsFunc(others, func(other bearer.Spec) bool { return other.Kind != b.Kind }) {
		f.warnOfUnused(b.Spec)
		if peer, err := netip.ParseAddrPort(b.Address); err == nil && peer.Addr().IsLoopback() && peer.Port() == b.LocalPort {
			f.log.Warn(fmt.Sprintf("%v names the same port twice, so it hears only itself", b.Spec))
		}
	}
	b.Logger, b.Capture, b.Metrics = f.log, f.capture, f.metrics
	return b, nil
}

func (f *bearerFlags) parse(arg string) (b bearer.Bearer, err error) {
	b = f.options
	if b.Spec, err = bearer.Parse(arg); err != nil {
		return b, err
	}
	if f.nni {
		b.Format = cell.NNI
	}
	if err := cellemu.CheckVC(b.VC, cell.NNI); err != nil {
		return b, err
	}
	if err := b.Format.Check(b.VC); err != nil {
		return b, fmt.Errorf("%w; add --nni-header", err)
	}
	if _, err := b.KernelQoS(); err != nil {
		return b, err
	}
	if f.cells {
		return b, b.CheckCells()
	}
	return b, nil
}

func (f *bearerFlags) warnOfUnused(s bearer.Spec) {
	f.cmd.Flags().Visit(func(flag *pflag.Flag) {
		unused := false
		switch flag.Name {
		case "qos":
			unused = !s.IsKernel() && f.cmd.Name() != "call" // a call signals it on any bearer
		case "vc", "rate", "nni-header", "no-offload", "accept-dynamips-crc", "continuity-check":
			unused = s.Kind != bearer.UDP
		}
		if unused {
			f.log.Warn(fmt.Sprintf("--%s has no effect on %s: bearers", flag.Name, s.Kind))
		}
	})
}

// A textFlag is a flag of any type that reads and prints itself, such as a
// [cell.VC] or a [cell.Rate]. Name its value in backquotes in the usage.
type textFlag struct {
	value interface {
		encoding.TextUnmarshaler
		fmt.Stringer
	}
}

func (f textFlag) Set(s string) error { return f.value.UnmarshalText([]byte(s)) }
func (f textFlag) String() string     { return f.value.String() }
func (f textFlag) Type() string       { return "value" }
