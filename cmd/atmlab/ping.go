package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/ping"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

type pingFlags struct {
	ping.Test
	location string
	listen   bool
}

func newPingCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ping BEARER",
		Short: "Test a VC with OAM loopback cells",
		Long: `Ping sends OAM loopback cells along a VC of a udp: or pvc: bearer, and times
the answers. It fails if none comes. Any atmlab command that has the VC open
answers, and so does ping --listen.`,
		Example: `  atmlab ping udp:5001:127.0.0.1:5000 --listen
  atmlab ping udp:5000:127.0.0.1:5001`,
		Args: cli.Args("BEARER"),
	}
	flags, p := addPortFlags(cmd).withVC(), new(pingFlags)
	cmd.Flags().UintVarP(&p.Count, "count", "c", 5, "send `N` cells; 0 goes on until Ctrl-C")
	cmd.Flags().DurationVarP(&p.Interval, "interval", "i", time.Second, "the least time between two cells")
	cmd.Flags().DurationVarP(&p.Timeout, "timeout", "W", time.Second, "how long to wait for each answer")
	cmd.Flags().BoolVar(&p.Path, "path", false, "test the VC's whole path (F4) instead of the VC (F5)")
	cmd.Flags().BoolVar(&p.Segment, "segment", false, "turn back at the end of the segment, usually the next switch")
	cmd.Flags().StringVar(&p.location, "location", "", "turn back at the switch with this `NAME`")
	cmd.Flags().BoolVar(&p.listen, "listen", false, "send nothing, and answer until Ctrl-C")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case copy(p.Location[:], p.location) < len(p.location):
			return cli.Usagef("--location %q: a name has at most %d bytes", p.location, len(p.Location))
		case p.Timeout <= 0 || p.Interval < 0:
			return cli.Usagef("--timeout must be positive, and --interval not negative")
		}
		flags.captureCells = true // OAM cells are in no frame
		b, err := flags.start(args[0])
		if err != nil {
			return err
		}
		defer flags.stop()
		return p.run(cmd, b)
	}
	return cmd
}

func (p *pingFlags) run(cmd *cobra.Command, b bearer.Bearer) error {
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	endpoint, err := b.OpenEndpoint()
	if err != nil {
		return err
	}
	defer endpoint.Close() // no frame is ever written
	conn, err := endpoint.Open(b.PortVC())
	if err != nil {
		return err
	}
	if p.listen {
		b.Logger.Info(fmt.Sprintf("answering loopback cells on %v; Ctrl-C ends it", conn.VC()))
		return ping.Listen(ctx, conn)
	}
	return p.Run(ctx, conn, cmd.OutOrStdout())
}
