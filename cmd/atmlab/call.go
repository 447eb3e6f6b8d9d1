package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/q2931"
)

type callCommand struct {
	*callFlags
	from, to    q2931.Addr
	sdu         uint16
	cbr, oneWay bool
}

func newCallCommand() *cobra.Command {
	c := new(callCommand)
	cmd := &cobra.Command{
		Use:   "call BEARER ADDRESS",
		Short: "Place a call, and join stdin and stdout to its VC",
		Long: `Call places a Q.2931 call, sends stdin as AAL5 frames on the call's VC, and
writes the frames it receives to stdout. Nothing resends a lost frame.

At the end of stdin it waits for the other party to fall silent, and hangs up.
Ctrl-C hangs up at once. If the call fails, the exit status is 1 and the error
gives the cause.

` + callBearerHelp,
		Example: `  atmlab answer udp:5001:127.0.0.1:5002 --echo
  echo hello | atmlab call udp:5002:127.0.0.1:5001 +5551234`,
		Args: cli.Args("BEARER", "ADDRESS"),
		RunE: c.call,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(textFlag{&c.from}, "from", "the calling `ADDRESS`")
	flags.Uint16Var(&c.sdu, "sdu", q2931.DefaultSDU, "the longest frame in either direction, in `BYTES`")
	flags.BoolVar(&c.cbr, "cbr", false, "ask for a constant bit rate, at the peak of --rate or --qos, instead of best effort")
	flags.BoolVar(&c.oneWay, "one-way", false, "ask for no cells from the callee, as a receive-only Linux program requires")
	c.callFlags = addCallFlags(cmd)
	flags.DurationVar(&c.config.Timers.Link, "wait", 10*time.Second, "the longest wait for the signalling link")
	flags.DurationVar(&c.relay.Linger, "linger", 500*time.Millisecond, "at the end of stdin, hang up after this much silence")
	return cmd
}

func (c *callCommand) call(_ *cobra.Command, args []string) (err error) {
	if c.to, err = q2931.ParseAddr(args[1]); err != nil {
		return cli.Usage(err)
	}
	if c.sdu == 0 || c.config.Timers.Link <= 0 || c.relay.Linger <= 0 {
		return cli.Usagef("--sdu, --wait and --linger must be more than zero")
	}
	return c.run(args[0], c.dial)
}

// service returns what the SETUP asks for: what the bearer will keep to.
func (c *callCommand) service() ([]q2931.Value, error) {
	rate := cmp.Or(c.line.Rate, cell.OC48)
	traffic := q2931.TrafficDescriptor{Forward: q2931.Traffic{Peak: rate}, Backward: q2931.Traffic{Peak: rate}, BestEffort: !c.cbr}
	aal := q2931.AALParameters{Type: q2931.AAL5, ForwardSDU: c.sdu, BackwardSDU: c.sdu}
	if c.line.IsKernel() {
		qos, err := c.line.KernelQoS()
		if err != nil {
			return nil, err
		}
		traffic.Forward.Peak, traffic.Backward.Peak = cmp.Or(qos.Send.MaxPCR, cell.OC3), cmp.Or(qos.Receive.MaxPCR, cell.OC3)
		traffic.BestEffort = !c.cbr && qos.Class != atmdev.CBR
		aal.ForwardSDU = min(c.sdu, cmp.Or(uint16(qos.Send.MaxSDU), c.sdu))
		aal.BackwardSDU = min(c.sdu, cmp.Or(uint16(qos.Receive.MaxSDU), c.sdu))
	}
	if c.oneWay {
		traffic.Backward.Peak = 0
	}
	capability := q2931.BearerCapability{Class: q2931.BearerX}
	if !traffic.BestEffort {
		capability.Transfer = q2931.CBR
	}
	return []q2931.Value{aal, traffic, capability}, nil
}

func (c *callCommand) dial(ctx context.Context, e *q2931.Endpoint) (*q2931.Conn, error) {
	service, err := c.service()
	if err != nil {
		return nil, cli.Usage(err)
	}
	conn, err := e.Dial(ctx, c.from, c.to, append(service, c.sap...)...)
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
