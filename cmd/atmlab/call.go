package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/host"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/q2931"
)

type callCommand struct {
	*callFlags
	from, to q2931.Addr
	request  host.Request
}

func newCallCommand() *cobra.Command {
	c := new(callCommand)
	cmd := &cobra.Command{
		Use:   "call BEARER ADDRESS",
		Short: "Place a call, and join stdin and stdout to its VC",
		Long: `Call places a Q.2931 call, sends stdin as AAL5 frames on the call's VC, and
writes the frames it receives to stdout. Nothing resends a lost frame.

At the end of stdin it waits for the other party to fall silent, and hangs up.
Ctrl-C hangs up at once. The exit status is 1 if the call fails, or if anything
is known to be lost or cut short.

` + callBearerHelp,
		Example: `  atmlab answer udp:5001:127.0.0.1:5002 --echo
  echo hello | atmlab call udp:5002:127.0.0.1:5001 +5551234`,
		Args: cli.Args("BEARER", "ADDRESS"),
		RunE: c.call,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(textFlag{&c.from}, "from", "the calling `ADDRESS` (default with --ilmi: the registered one)")
	flags.Uint16Var(&c.request.SDU, "sdu", q2931.DefaultSDU, "the longest frame in either direction, in `BYTES`")
	flags.BoolVar(&c.request.CBR, "cbr", false, "ask for a constant bit rate, at the peak of --rate or --qos, instead of best effort")
	flags.BoolVar(&c.request.OneWay, "one-way", false, "ask for no cells from the callee, as a receive-only Linux program requires")
	c.callFlags = addCallFlags(cmd)
	flags.DurationVar(&c.config.Timers.Link, "wait", 10*time.Second, "the longest wait for the signalling link, and for an address with --ilmi")
	flags.BoolVar(&c.stay, "stay", false, "stay until the other party hangs up")
	flags.Lookup("qos").Usage = "the call's `QOS` in linux-atm's syntax, such as cbr:pcr=2Mbps, or vbr:pcr=2Mbps,scr=1Mbps,mbs=200"
	c.relay.Caller = true
	return cmd
}

func (c *callCommand) call(_ *cobra.Command, args []string) (err error) {
	if c.to, err = q2931.ParseAddr(args[1]); err != nil {
		return cli.Usage(err)
	}
	if c.request.SDU == 0 || c.config.Timers.Link <= 0 {
		return cli.Usagef("--sdu and --wait must be more than zero")
	}
	if c.bearer.options.QoS, err = c.request.SetQoS(c.bearer.options.QoS); err != nil {
		return cli.Usage(err)
	}
	return c.run(args[0], c.dial)
}

func (c *callCommand) dial(ctx context.Context, e *q2931.Endpoint) (*q2931.Conn, error) {
	service, err := c.request.Values(c.line)
	if err != nil {
		return nil, cli.Usage(err)
	}
	conn, err := e.Dial(ctx, cmp.Or(c.from, c.relay.Host.Addr()), c.to, append(service, c.sap...)...)
	switch {
	case err == nil:
		c.bearer.log.Info(fmt.Sprintf("connected to %v on VC %v", c.to, conn.VC()))
		return conn, nil
	case ctx.Err() != nil:
		return nil, errors.New("interrupted before the call was connected")
	case errors.Is(err, q2931.ErrLinkDown):
		return nil, fmt.Errorf("%w\ncheck that a switch or 'atmlab answer' runs at the far end of the bearer", err)
	case errors.Is(err, q2931.CauseElementMissing):
		return nil, fmt.Errorf("%w\nif the far end is a host and not a switch, add --side network", err)
	case errors.Is(err, q2931.CauseIncompatibleDestination):
		return nil, fmt.Errorf("%w\nthe callee may want another --bhli or --blli, a smaller --sdu, or --one-way", err)
	}
	return nil, err
}
