package main

import (
	"context"
	"math"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/raw"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// rawFrameSize is the size of the frames that a stream of bytes is cut into. It
// is the usual limit of a kernel VC, and fits in a datagram everywhere.
const rawFrameSize = 9180

type rawCommand struct {
	bearer        *bearerFlags
	relay         raw.Relay
	framing       framing.Mode
	cells, listen bool
	maxSDU        int
}

func newRawCommand() *cobra.Command {
	c := new(rawCommand)
	cmd := &cobra.Command{
		Use:   "raw BEARER",
		Short: "Join stdin and stdout to a VC's frames or a line's cells, with no protocol",
		Long: `Raw sends stdin as AAL5 frames, and writes the frames it receives to stdout.
Nothing is acknowledged or resent, so it suits crafted traffic and connections
that go one way. It exits when stdin has ended and the VC has fallen silent.

With --cells a line of hex is a cell: 53 bytes go out as they are, 52 get their
HEC, and 48 get a header for --vc. Every cell that arrives is written, or with
--vc only those of that VC.

` + bearerHelp,
		Example: `  atmlab raw udp:5001:127.0.0.1:5002 --vc 1/100 --stay
  echo hello | atmlab raw udp:5002:127.0.0.1:5001 --vc 1/100

  # an SSCOP BGN, and the answer
  echo 00000001 01000080 | atmlab raw pvc:0.0.5 --framing hex`,
		Args: cli.Args("BEARER"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&c.cells, "cells", false, "send and receive cells instead of frames; the framing is then hex, or raw")
	flags.Var(textFlag{&c.framing}, "framing", "the `MODE` of stdin and stdout: a frame per line, a line of hex per frame, or raw bytes")
	completeWith(cmd, "framing", "line", "hex", "raw")
	flags.IntVar(&c.maxSDU, "max-sdu", 0, "bytes in the longest frame to send (default 65535; with --framing raw, 9180)")
	flags.BoolVar(&c.relay.Stay, "stay", false, "go on receiving after the end of stdin, until Ctrl-C")
	flags.BoolVar(&c.listen, "listen", false, "as --stay; on an svc: bearer, also take a call instead of placing one")
	flags.DurationVar(&c.relay.Linger, "linger", time.Second, "the silence to wait for after the end of stdin")
	c.bearer = addBearerFlags(cmd)
	return cmd
}

func (c *rawCommand) run(cmd *cobra.Command, args []string) error {
	limits, err := c.limits(cmd)
	if err != nil {
		return err
	}
	if c.bearer.cells = c.cells; c.cells {
		c.bearer.captureCells = true
	}
	b, err := c.bearer.start(args[0])
	if err != nil {
		return err
	}
	defer c.bearer.stop()
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // a closed stdout is an error to report

	r := &c.relay
	b.Listen, r.Stay, r.Log = c.listen, r.Stay || c.listen, c.bearer.log
	if r.Channel, err = c.open(ctx, b, cmd.Flags().Changed("vc")); err != nil {
		return err
	}
	if b.Kind == bearer.UDP {
		r.Rate = b.Rate
	}
	if r.Stay {
		r.Log.Info("receiving on " + b.String() + "; Ctrl-C ends it")
	}
	r.In, r.Out = framing.NewReader(cmd.InOrStdin(), c.framing, limits), framing.NewWriter(cmd.OutOrStdout(), c.framing)
	return r.Run(ctx)
}

func (c *rawCommand) limits(cmd *cobra.Command) (limits framing.Limits, err error) {
	if c.cells && !cmd.Flags().Changed("framing") {
		c.framing = framing.Hex
	}
	switch sized := cmd.Flags().Changed("max-sdu"); {
	case c.relay.Linger < 0:
		return limits, cli.Usagef("--linger must not be negative")
	case c.cells && (sized || c.framing == framing.Line):
		return limits, cli.Usagef("--cells takes no --max-sdu, and its --framing is hex or raw")
	case c.cells && c.framing == framing.Raw:
		return framing.Limits{Min: cell.Size, Max: cell.Size}, nil
	case c.cells:
		return framing.Limits{Min: cell.PayloadSize, Max: cell.Size}, nil
	case sized && (c.maxSDU < 1 || c.maxSDU > math.MaxUint16):
		return limits, cli.Usagef("--max-sdu must be from 1 to %d", math.MaxUint16)
	case sized:
		return framing.Limits{Min: 1, Max: c.maxSDU}, nil
	case c.framing == framing.Raw:
		return framing.Limits{Min: 1, Max: rawFrameSize}, nil
	}
	return framing.Limits{Min: 1, Max: math.MaxUint16}, nil
}

func (c *rawCommand) open(ctx context.Context, b bearer.Bearer, onlyVC bool) (raw.Channel, error) {
	if c.cells {
		port, err := b.OpenPort()
		return &raw.Cells{Port: port, Format: b.Format, VC: b.PortVC(), OnlyVC: onlyVC}, err
	}
	vc, err := b.OpenVC(ctx)
	return raw.Frames(vc), err
}
