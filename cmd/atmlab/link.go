package main

import (
	"context"
	"errors"
	"fmt"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/relay"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/stack"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/trace"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/internal/mtp3"
)

type linkCommand struct {
	bearer                *bearerFlags
	sscf                  *sscfFlags
	relay                 relay.Link
	listen, stay, release bool
	verbose               bool
	framing               framing.Mode
	mtp3                  mtp3.Responder
	pointCode             string
}

func newLinkCommand() *cobra.Command {
	c := new(linkCommand)
	cmd := &cobra.Command{
		Use:   "link BEARER",
		Short: "Join stdin and stdout to a signalling link, like netcat",
		Long: `Link sends stdin as messages, writes the messages it receives to stdout, and
reports on stderr.

At the end of stdin it waits until all is acknowledged and the peer has fallen
quiet, and releases the link. With --listen it waits for the peer to establish
the link and to release it. Ctrl-C releases the link.

The exit status is 1 if anything is known to be lost or cut short, in either
direction. An end that leaves with data unsent aborts the link, so that the peer
fails too.

` + bearerHelp,
		Example: `  atmlab link udp:5001:127.0.0.1:5002 --listen
  echo hello | atmlab link udp:5002:127.0.0.1:5001

  # a file from the listener to the caller
  atmlab link udp:5001:127.0.0.1:5002 --listen --release --framing raw < file
  atmlab link udp:5002:127.0.0.1:5001 --stay --framing raw > copy`,
		Args: cli.Args("BEARER"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&c.listen, "listen", false, "wait for the peer to establish the link, and to release it")
	flags.BoolVar(&c.stay, "stay", false, "stay until the peer releases the link; with --listen, then wait for the next connection")
	flags.BoolVar(&c.release, "release", false, "with --listen, release the link at the end of stdin, as a caller does")
	flags.Var(textFlag{&c.framing}, "framing", "the `MODE` of stdin and stdout: a message per line, a line of hex per message, or raw bytes")
	completeWith(cmd, "framing", "line", "hex", "raw")
	flags.BoolVar(&c.relay.Echo, "echo", false, "also send each received message back")
	flags.BoolVarP(&c.verbose, "verbose", "v", false, "print each PDU on stderr, as atmpcap does: port 1 is sent, and 0 received")
	flags.BoolVar(&c.relay.Reconnect, "reconnect", false, "when the link fails, keep trying to establish it again")
	flags.DurationVar(&c.relay.Linger, "linger", 10*time.Second, "how long the peer may go on sending after the end of stdin")
	c.bearer = addBearerFlags(cmd)
	c.sscf = addSSCFFlags(cmd)
	flags.StringVar(&c.pointCode, "point-code", "", "NNI: answer MTP-3b link tests (SLTM) sent to this `CODE`, such as 2-17-5")
	flags.BoolVar(&c.mtp3.AllowTraffic, "tra", false, "NNI: with --point-code, follow the first link test with TRA (traffic restart allowed)")
	c.sscf.nniOnly = append(c.sscf.nniOnly, "point-code", "tra")
	return cmd
}

func (c *linkCommand) run(cmd *cobra.Command, args []string) error {
	layers, err := c.sscf.stack()
	if err != nil {
		return err
	}
	r := &c.relay
	if r.Stay, r.Again, err = whoReleases(c.listen, c.stay, c.release); err != nil {
		return err
	}
	if err := c.answerLinkTests(); err != nil {
		return cli.Usage(err)
	}
	b, err := c.bearer.start(args[0])
	if err != nil {
		return err
	}
	defer c.bearer.stop()
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // a closed stdout must release the link, not kill the process

	b.Listen, b.Protocol = c.listen, layers.Protocol()
	vc, err := b.OpenVC(ctx)
	if err != nil {
		return err
	}
	if c.verbose {
		vc = trace.Conn(vc, trace.Config{Out: cmd.ErrOrStderr(), VC: b.PortVC(), NNI: layers.NNI != nil, MTP3: c.variant()})
	}
	r.Conn = layers.Over(vc, b)
	r.Log, r.TimerPoll = c.bearer.log, layers.TimerPoll
	r.In = relay.NewInput(cmd.InOrStdin(), c.framing, layers.Limits, r.Log)
	r.Out = relay.NewOutput(cmd.OutOrStdout(), c.framing, r.Log)
	r.BringUp = func(ctx context.Context) error {
		if c.listen {
			r.Log.Info(fmt.Sprintf("waiting for the peer on %v", b.Spec))
		}
		c.mtp3.Reset()
		return layers.BringUp(ctx, r.Conn, c.listen)
	}
	events := make(chan error, 1)
	go func() { events <- layers.Watch(r.Conn, r.Log) }()
	go stack.WarnOfFutileResends(ctx, r.Conn, r.Log)
	defer cli.ShowStatus(cmd.ErrOrStderr(), func() string { return layers.Status(r.Conn) })()
	err = explainProving(r.Run(ctx))
	return errors.Join(<-events, err)
}

// whoReleases reads the flags that link, call and answer share. stay is whether
// to leave the release to the peer, and again whether to wait for the next one.
func whoReleases(listen, stayFlag, releaseFlag bool) (stay, again bool, err error) {
	if stayFlag && releaseFlag {
		return false, false, cli.Usagef("--stay leaves the release to the peer, so it cannot go with --release")
	}
	return stayFlag || listen && !releaseFlag, listen && stayFlag, nil
}

func (c *linkCommand) variant() mtp3.Variant {
	if c.sscf.ansi {
		return mtp3.ANSI
	}
	return mtp3.ITU
}
