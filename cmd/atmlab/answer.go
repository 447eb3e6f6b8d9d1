package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/host"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/q2931"
)

type answerCommand struct {
	*callFlags
	address  q2931.Addr
	answerer *host.Answerer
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
		RunE: func(_ *cobra.Command, args []string) error { return c.run(args[0], c.answer) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(textFlag{&c.address}, "address", "take only calls for this `ADDRESS`")
	c.callFlags = addCallFlags(cmd)
	flags.BoolVar(&c.relay.Echo, "echo", false, "also send each received frame back")
	flags.BoolVar(&c.stay, "stay", false, "after each call, wait for the next")
	flags.BoolVar(&c.release, "release", false, "hang up at the end of stdin, as a caller does")
	return cmd
}

func (c *answerCommand) answer(ctx context.Context, e *q2931.Endpoint) (*q2931.Conn, error) {
	if c.answerer == nil {
		listener, err := e.Listen(c.address, c.sap...)
		if err != nil {
			return nil, err
		}
		c.answerer = host.NewAnswerer(listener, c.bearer.log)
	}
	return c.answerer.Answer(ctx)
}
