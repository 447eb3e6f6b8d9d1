package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/arq/timeout"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/perf"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/stack"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

type perfCommand struct {
	bearer    *bearerFlags
	sscf      *sscfFlags
	sscopOnly []string // flags
	test      perf.Test
	protocol  string
	timeout   time.Duration
	listen    bool
	json      bool

	stack stack.Stack // SSCOP, unless
	arq   *arq.Config // this is set
}

func newPerfCommand() *cobra.Command {
	c := new(perfCommand)
	cmd := &cobra.Command{
		Use:   "perf BEARER",
		Short: "Measure throughput, delay and retransmissions, like iperf",
		Long: `Perf sends messages for a while to a perf --listen, which checks and counts
them and reports back. Both exit when the test is over. Ctrl-C ends it early.

Throughput counts the messages that have arrived. Delay is from the writing of
a message to the reading of its report, so at full speed it is mostly time spent
in queues: use --bitrate or --ping-pong to see the delay of the link itself.

` + bearerHelp,
		Example: `  atmlab perf udp:5001:127.0.0.1:5002 --listen
  atmlab perf udp:5002:127.0.0.1:5001 --time 5s`,
		Args: cli.Args("BEARER"),
		RunE: c.run,
	}
	flags, protocols := cmd.Flags(), []string{"sscop"}
	for _, p := range arq.Protocols() {
		protocols = append(protocols, p.String())
	}
	flags.BoolVar(&c.listen, "listen", false, "receive one test")
	flags.DurationVarP(&c.test.Duration, "time", "t", 10*time.Second, "how long to send")
	flags.IntVar(&c.test.Size, "size", 4096, "`BYTES` in each message")
	flags.Var((*bitrateFlag)(&c.test.Bitrate), "bitrate", "offer messages at only this `RATE`, such as 500kbps or 2Mbps")
	flags.BoolVar(&c.test.PingPong, "ping-pong", false, "wait for the answer to each message before the next")
	flags.DurationVarP(&c.test.Interval, "interval", "i", time.Second, "time between lines of progress; 0 for none")
	flags.BoolVar(&c.json, "json", false, "print one JSON object at the end")
	flags.StringVar(&c.protocol, "protocol", "sscop", "the same `NAME` at both ends: "+strings.Join(protocols, ", "))
	completeWith(cmd, "protocol", protocols...)
	flags.DurationVar(&c.timeout, "arq-timeout", 0, "a fixed retransmission timeout for a protocol other than sscop (default adaptive)")
	c.bearer = addBearerFlags(cmd)

	shared := map[string]bool{"window": true}
	flags.VisitAll(func(f *pflag.Flag) { shared[f.Name] = true })
	c.sscf = addSSCFFlags(cmd)
	flags.VisitAll(func(f *pflag.Flag) {
		if !shared[f.Name] {
			c.sscopOnly = append(c.sscopOnly, f.Name)
		}
	})
	return cmd
}

func (c *perfCommand) run(cmd *cobra.Command, args []string) error {
	if err := c.check(cmd.Flags()); err != nil {
		return cli.Usage(err)
	}
	b, err := c.bearer.start(args[0])
	if err != nil {
		return err
	}
	defer c.bearer.stop()
	for _, name := range []string{"time", "size", "bitrate", "ping-pong"} {
		if c.listen && cmd.Flags().Changed(name) {
			b.Logger.Warn("--" + name + " has no effect with --listen: the sender decides")
		}
	}
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	if err := c.connect(ctx, b); err != nil {
		if ctx.Err() != nil {
			err = errors.New("interrupted before the link was established")
		}
		return unlessInterrupted(ctx, c.listen, err)
	}

	report := newPerfReport(cmd.OutOrStdout(), c, b)
	c.test.OnInterval = report.interval
	var result perf.Result
	if c.listen {
		defer context.AfterFunc(ctx, func() { c.test.End(true) })()
		result, err = c.test.Receive()
	} else {
		result, err = c.test.Send(ctx)
	}
	defer c.test.End(err != nil)
	if c.listen && err != nil && ctx.Err() != nil {
		if err = nil; result.Seconds > 0 { // stopping a listener that only waits is no failure
			err = errors.New("interrupted before the test was over")
		}
	}
	return errors.Join(err, report.finish(result, err))
}

// unlessInterrupted drops the error of a listener that the user has stopped.
func unlessInterrupted(ctx context.Context, listener bool, err error) error {
	if !listener || ctx.Err() == nil {
		return err
	}
	return nil
}

func (c *perfCommand) check(flags *pflag.FlagSet) error {
	longest, err := c.chooseProtocol(flags)
	if err != nil {
		return err
	}
	t := &c.test
	if !flags.Changed("size") {
		t.Size = min(t.Size, longest)
	}
	switch {
	case longest < perf.ReportSize:
		return fmt.Errorf("--max-sdu %d: perf needs at least %d", longest, perf.ReportSize)
	case t.Size > longest && c.arq == nil:
		return fmt.Errorf("--size %d is over the limit of %d bytes: raise --max-sdu at both ends", t.Size, longest)
	case t.Size < perf.MinSize || t.Size > longest:
		return fmt.Errorf("--size %d: must be from %d to %d", t.Size, perf.MinSize, longest)
	case t.Duration <= 0:
		return errors.New("--time must be more than zero")
	case t.Interval != 0 && t.Interval < 10*time.Millisecond:
		return errors.New("--interval must be at least 10ms, or 0 for none")
	case t.Bitrate > 0 && 8*float64(t.Size)/t.Bitrate > 10:
		return errors.New("--bitrate would leave more than 10 s between messages: raise it, or lower --size")
	}
	return nil
}

// chooseProtocol sets stack or arq, and returns the size of the longest message.
func (c *perfCommand) chooseProtocol(flags *pflag.FlagSet) (longest int, err error) {
	if c.protocol == "sscop" {
		if flags.Changed("arq-timeout") {
			return 0, errors.New("--arq-timeout needs a --protocol other than sscop")
		}
		c.stack, err = c.sscf.stack()
		return c.stack.Limits.Max, err
	}
	c.arq = &arq.Config{Window: c.sscf.given.Window, Timeout: c.timeout}
	if c.arq.Protocol, err = arq.ParseProtocol(c.protocol); err != nil {
		return 0, fmt.Errorf("%w, or sscop", err)
	}
	if i := slices.IndexFunc(c.sscopOnly, flags.Changed); i >= 0 {
		return 0, fmt.Errorf("--%s needs --protocol sscop", c.sscopOnly[i])
	}
	if c.timeout == 0 {
		c.arq.Adaptive = &timeout.Config{Min: 10 * time.Millisecond, Max: 2 * time.Second}
	}
	_, err = arq.NewMachine(*c.arq)
	return arq.MaxSDU, cmp.Or(c.sscf.refuseZeros(), err)
}

// connect opens the bearer and brings the protocol up on it.
func (c *perfCommand) connect(ctx context.Context, b bearer.Bearer) error {
	if b.Listen, b.Protocol = c.listen, c.stack.Protocol(); c.arq != nil {
		b.Protocol = capture.UserData
	}
	vc, err := b.OpenVC(ctx)
	if err != nil {
		return err
	}
	t := &c.test
	t.Meter = perf.NewMeter(vc)
	if c.listen {
		b.Logger.Info(fmt.Sprintf("waiting for the sender on %v", b.Spec))
	}
	if c.arq != nil {
		conn, err := arq.NewConn(t.Meter, *c.arq)
		if err != nil {
			return errors.Join(err, vc.Close())
		}
		b.Metrics.AddARQ(b.Label(), conn.Stats)
		t.Conn, t.Retransmissions = conn, func() uint64 { return conn.Stats().Resent }
		return nil
	}
	conn := c.stack.Over(t.Meter, b)
	t.Conn, t.Retransmissions = conn, func() uint64 { return conn.Stats().Retransmissions }
	t.Acknowledged = func() uint64 { return conn.Stats().MessagesAcknowledged }
	go stack.LogEvents(conn, b.Logger)
	if err := c.stack.BringUp(ctx, conn, c.listen); err != nil {
		_ = conn.Shutdown(ctx) // unlike Close, it waits for no answer after Ctrl-C
		return err
	}
	return nil
}
