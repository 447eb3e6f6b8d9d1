package main

import (
	"context"
	"encoding/hex"
	"errors"
	"log/slog"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/host"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/relay"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/q2931"
)

const callBearerHelp = `The BEARER names the signalling VC, and calls use other VCs on the same line:
  udp:LPORT:HOST:RPORT   one 53-byte cell per datagram; signalling is on --vc
  pvc:[ITF.]VPI.VCI      a kernel adapter, such as pvc:0.0.5; atmsigd must not run on it

An ADDRESS is 40 hex digits (NSAP) or + and up to 15 digits (E.164), with dots
where you like.`

// callFlags are what call and answer share.
type callFlags struct {
	cmd     *cobra.Command
	bearer  *bearerFlags
	line    bearer.Bearer // set by run
	config  q2931.Config
	relay   relay.Call
	framing framing.Mode
	sap     []q2931.Value
	verbose bool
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
	flags.Func("bhli", "the call's application, as `TYPE:HEX` with type iso, user or vendor", f.addHighLayer)
	flags.Func("blli", "the call's `PROTOCOLS`: llc, or the element's contents in hex", f.addLowLayer)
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

// run opens the bearer, gets a call from connect, and relays until it ends.
func (f *callFlags) run(arg string, connect func(context.Context, *q2931.Endpoint) (*q2931.Conn, error)) error {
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
	h, err := host.Open(ctx, b, f.config)
	if err != nil {
		return err
	}
	defer h.Close()
	conn, err := connect(ctx, h.Endpoint)
	if err != nil {
		return err
	}
	r := &f.relay
	r.Conn, r.Log = conn, f.bearer.log
	r.In = framing.NewReader(f.cmd.InOrStdin(), f.framing, framing.Limits{Min: 1, Max: max(conn.MaxSDU(), 1)})
	r.Out = framing.NewWriter(f.cmd.OutOrStdout(), f.framing)
	return errors.Join(r.Run(ctx), h.Losses(conn))
}

// A callTrace lets debug records through.
type callTrace struct{ slog.Handler }

func (callTrace) Enabled(context.Context, slog.Level) bool { return true }
