package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/q2931"
)

type answerCommand struct {
	*callFlags
	address q2931.Addr
}

func newAnswerCommand() *cobra.Command {
	c := new(answerCommand)
	cmd := &cobra.Command{
		Use:   "answer BEARER",
		Short: "Take a call, and join stdin and stdout to its VC",
		Long: `Answer waits for one Q.2931 call, sends stdin as AAL5 frames on the call's VC,
and writes the frames it receives to stdout. It ignores the end of stdin, and
exits when the caller hangs up. Ctrl-C hangs up. Other callers get "user busy".

It takes any call, unless --address, --bhli or --blli narrow that.

` + callBearerHelp,
		Example: `  atmlab answer udp:5001:127.0.0.1:5002 --echo
  atmlab answer pvc:0.0.5 --uni 3.1 --framing raw > received`,
		Args: cli.Args("BEARER"),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := c.run(args[0], c.answer); !errors.Is(err, errAnswerInterrupted) {
				return err
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(textFlag{&c.address}, "address", "take only calls for this `ADDRESS`")
	c.callFlags = addCallFlags(cmd)
	flags.BoolVar(&c.relay.Echo, "echo", false, "also send each received frame back")
	c.relay.Stay = true
	return cmd
}

var errAnswerInterrupted = errors.New("interrupted before any call")

func (c *answerCommand) answer(ctx context.Context, e *q2931.Endpoint) (*q2931.Conn, error) {
	log := c.bearer.log
	listener, err := e.Listen(c.address, c.sap...)
	if err != nil {
		return nil, err
	}
	log.Info("waiting for a call to " + cmp.Or(c.address.String(), "any address"))
	for {
		offer, err := listener.Next(ctx)
		if ctx.Err() != nil {
			return nil, errAnswerInterrupted
		} else if err != nil {
			return nil, err
		}
		conn, err := offer.Answer(ctx)
		if err != nil {
			log.Warn("still waiting", "error", err)
			continue
		}
		log.Info(fmt.Sprintf("answered %s on VC %v", cmp.Or(conn.RemoteAddr().String(), "a call"), conn.VC()))
		go answerBusy(ctx, listener)
		return conn, nil
	}
}

func answerBusy(ctx context.Context, l *q2931.Listener) {
	for offer, err := l.Next(ctx); err == nil; offer, err = l.Next(ctx) {
		offer.Reject(q2931.CauseUserBusy)
	}
}
