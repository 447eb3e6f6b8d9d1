package main

import (
	"context"
	"encoding/hex"
	"errors"
	"log/slog"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/host"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/relay"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/ilmi"
	"github.com/atmstack/atmstack/q2931"
)

const callBearerHelp = `The BEARER names the signalling VC, and calls use other VCs on the same line:
  udp:LPORT:HOST:RPORT   one 53-byte cell per datagram; signalling is on --vc
  pvc:[ITF.]VPI.VCI      a kernel adapter, such as pvc:0.0.5; atmsigd must not run on it

An ADDRESS is 40 hex digits (NSAP) or + and up to 15 digits (E.164), with dots
where you like.`

// callFlags are what call and answer share.
type callFlags struct {
	cmd           *cobra.Command
	bearer        *bearerFlags
	line          bearer.Bearer // set by run
	config        q2931.Config
	relay         relay.Calls
	framing       framing.Mode
	sap           []q2931.Value
	ilmi          bool
	esi           ilmi.ESI
	verbose       bool
	stay, release bool
}

func addCallFlags(cmd *cobra.Command) *callFlags {
	f := &callFlags{cmd: cmd, config: q2931.Config{Version: q2931.UNI40}}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(textFlag{&f.framing}, "framing", "the `MODE` of stdin and stdout: a frame per line, a line of hex per frame, or raw bytes")
	completeWith(cmd, "framing", "line", "hex", "raw")
	flags.Var(textFlag{&f.config.Version}, "uni", "the `VERSION` of the signalling: 3.1 or 4.0")
	completeWith(cmd, "uni", "3.1", "4.0")
	flags.Var(textFlag{&f.config.Side}, "side", "the `SIDE` to play: user, network (facing another program's user side), or auto (a user that can also face a user)")
	completeWith(cmd, "side", "auto", "user", "network")
	flags.BoolVar(&f.ilmi, "ilmi", false, "get an address, the UNI version and the range of VCs from the switch")
	flags.Func("esi", "with --ilmi, the host's part of its address, as 12 `HEX` digits (default: the adapter's, or from the local port)",
		func(text string) error { return f.esi.UnmarshalText([]byte(text)) })
	flags.Func("bhli", "the call's application, as `TYPE:HEX` with type iso, user or vendor", f.addHighLayer)
	flags.Func("blli", "the call's `PROTOCOLS`: llc, or the element's contents in hex", f.addLowLayer)
	flags.DurationVar(&f.relay.Linger, "linger", 500*time.Millisecond, "before hanging up at the end of stdin, wait for this much silence beyond the round trip")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "show every call message")
	f.bearer = addBearerFlags(cmd)
	return f
}

func (f *callFlags) addHighLayer(text string) error {
	var high q2931.HighLayer
	err := high.UnmarshalText([]byte(text))
	f.sap = append(f.sap, high)
	return err
}

func (f *callFlags) addLowLayer(text string) error {
	element := q2931.Elements(q2931.LowLayer{Layer2: q2931.Layer2LLC})[0]
	var notHex error
	if text != "llc" {
		element.Contents, notHex = hex.DecodeString(text)
	}
	low, malformed := element.Value()
	if notHex != nil || malformed != nil {
		return errors.New("want llc, or the contents of a BLLI in hex, such as 6b6680 for IP")
	}
	f.sap = append(f.sap, low)
	return nil
}

// run opens the bearer, and relays the calls that connect gives.
func (f *callFlags) run(arg string, connect func(context.Context, *q2931.Endpoint) (*q2931.Conn, error)) (err error) {
	r := &f.relay
	if r.Stay, r.Again, err = whoReleases(!r.Caller, f.stay, f.release); err != nil {
		return err
	}
	if r.Linger <= 0 {
		return cli.Usagef("--linger must be more than zero")
	}
	if err := f.checkILMI(); err != nil {
		return err
	}
	if b, err := f.bearer.parse(arg); err == nil && b.CheckCells() != nil {
		return cli.Usagef("bearer %v has only one VC, and a call needs two: use a udp: or pvc: bearer", b.Spec)
	}
	b, err := f.bearer.start(arg)
	if err != nil {
		return err
	}
	defer f.bearer.stop()
	f.line = b
	ctx, stop := cli.Interruptible(f.cmd.Context())
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // a closed stdout must release the call, not kill the process

	if f.verbose {
		f.config.Logger = slog.New(callTrace{f.bearer.log.Handler()})
	}
	if r.Host, err = host.Open(ctx, b, f.config); err != nil {
		return err
	}
	defer r.Host.Close() // the relay has accounted for each of its calls
	if f.ilmi {
		if err := f.register(ctx); ctx.Err() != nil && !r.Caller {
			return nil // being told to stop waiting is no failure
		} else if err != nil {
			return err
		}
	}
	if !b.IsKernel() {
		r.Rate = b.Rate
	}
	r.Log, r.Out = f.bearer.log, relay.NewOutput(f.cmd.OutOrStdout(), f.framing, f.bearer.log)
	r.NewInput = func(maxSDU int) *relay.Input {
		return relay.NewInput(f.cmd.InOrStdin(), f.framing, framing.Limits{Min: 1, Max: max(maxSDU, 1)}, r.Log)
	}
	r.Connect = func(ctx context.Context) (*q2931.Conn, error) { return connect(ctx, r.Host.Endpoint) }
	return r.Run(ctx)
}

func (f *callFlags) checkILMI() error {
	switch {
	case !f.ilmi && f.cmd.Flags().Changed("esi"):
		return cli.Usagef("--esi needs --ilmi")
	case f.ilmi && f.config.Side == q2931.Network:
		return cli.Usagef("--ilmi registers a host with a switch, so it cannot go with --side network")
	}
	return nil
}

// register waits for an address: a caller as long as --wait, and a callee without limit.
func (f *callFlags) register(ctx context.Context) error {
	if !f.cmd.Flags().Changed("esi") {
		f.esi = host.DefaultESI(f.line)
	}
	cfg := ilmi.Config{ESI: f.esi, Version: f.config.Version, VCs: host.UsableVCs(f.line)}
	err := f.relay.Host.Register(ctx, cfg, f.config.Timers.Link, f.bearer.log)
	if ctx.Err() != nil {
		return errors.New("interrupted before an address was registered")
	}
	return err
}

// A callTrace lets debug records through.
type callTrace struct{ slog.Handler }

func (callTrace) Enabled(context.Context, slog.Level) bool { return true }
