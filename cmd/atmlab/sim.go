package main

import (
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/sim/compare"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

var simFormats = map[string]func(io.Writer, []compare.Result) error{
	"table": compare.WriteTable,
	"csv":   compare.WriteCSV,
	"svg":   compare.WriteSVG,
}

func newSimCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Compare retransmission protocols in virtual time",
		Long: `Run each protocol over the same emulated path, for every combination of
--loss, --delay and --window, and report goodput, delay and retransmissions.
The protocols are stop-and-wait, go-back-n, selective-repeat, bdsw, bdsr, bmsr,
sscop (UNI defaults), sscop-adaptive and sscop-1993 (with that draft's options).

With bulk traffic, a delay runs from a message's first sending to its delivery.
With requests, it runs from a request to its response. A copy is needless if an
earlier copy was not lost. The same flags always give the same figures.`,
		Example: `  atmlab sim
  atmlab sim --window 4,16,64,256 --loss 0.01 --format svg > windows.svg
  atmlab sim --traffic requests --loss 0.01 --protocol sscop,sscop-adaptive`,
		Args: cli.Args(),
	}
	base := compare.Case{Rate: cell.OC3}
	flags := cmd.Flags()
	names := flags.StringSlice("protocol", nil, "the `NAMES` of the protocols to run (default all)")
	losses := probabilitiesFlag{values: []float64{0, 0.001, 0.01, 0.05}}
	flags.Var(&losses, "loss", "`PROBABILITIES` that a PDU is lost, either way, such as 0.01 or 1%")
	delays := flags.DurationSlice("delay", []time.Duration{5 * time.Millisecond}, "one-way `DELAYS`")
	windows := flags.IntSlice("window", []int{128}, "window `SIZES`, in messages")
	traffic := flags.String("traffic", "bulk", "`KIND` of traffic: bulk, or requests answered one at a time")
	format := flags.String("format", "table", "`FORMAT` of the output: table, csv or svg")
	flags.DurationVar(&base.Jitter, "jitter", 0, "add up to this much at random to each delay, keeping order")
	flags.Var(textFlag{&base.Rate}, "rate", "line `RATE`: 20000cps, 2Mbps, e1, oc3 or max")
	flags.IntVar(&base.Size, "size", 1000, "`BYTES` in each message")
	flags.IntVar(&base.Messages, "messages", 10000, "how many messages or requests each run has")
	flags.DurationVar(&base.Timeout, "timeout", 0, "the ARQ protocols' timeout (default 1.5 round trips)")
	flags.BoolVar(&base.Adaptive, "adaptive", false, "give the ARQ protocols Edge's adaptive timeout")
	flags.Uint64Var(&base.Seed, "seed", 1, "seed of the losses and the jitter")
	for flag, words := range map[string][]string{"protocol": compare.Names(), "traffic": {"bulk", "requests"}, "format": {"table", "csv", "svg"}} {
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
	}

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		write, ok := simFormats[strings.ToLower(*format)]
		if !ok {
			return cli.Usagef("--format %q: want table, csv or svg", *format)
		}
		if base.Requests = *traffic == "requests"; !base.Requests && *traffic != "bulk" {
			return cli.Usagef("--traffic %q: want bulk or requests", *traffic)
		}
		protocols, err := simProtocols(*names, compare.Protocols(), compare.ParseProtocol)
		if err != nil {
			return err
		}
		results, err := simRun(cmd, compare.Sweep(base, protocols, losses.values, *delays, *windows))
		if err != nil {
			return err
		}
		return write(cmd.OutOrStdout(), results)
	}
	cmd.AddCommand(newSimStabilizeCommand(), newSimTimeoutTableCommand(), newSimTimeoutLimitCommand())
	return cmd
}

// simProtocols returns the named protocols, or the usual ones if none is named.
func simProtocols[P any](names []string, usual []P, parse func(string) (P, error)) (protocols []P, err error) {
	if len(names) == 0 {
		return usual, nil
	}
	for _, name := range names {
		p, err := parse(name)
		if err != nil {
			return nil, cli.Usage(err)
		}
		protocols = append(protocols, p)
	}
	return protocols, nil
}

func simRun(cmd *cobra.Command, cases []compare.Case) ([]compare.Result, error) {
	for _, c := range cases {
		if err := c.Validate(); err != nil {
			return nil, cli.Usage(err)
		}
	}
	results := make([]compare.Result, len(cases))
	defer simProgress(cmd, "")
	for i, c := range cases {
		simProgress(cmd, "run %d of %d: %s", i+1, len(cases), c.Protocol.Name)
		var err error
		if results[i], err = c.Run(); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// simProgress replaces the last line of a terminal.
func simProgress(cmd *cobra.Command, format string, args ...any) {
	if cli.IsTerminal(cmd.ErrOrStderr()) {
		cmd.PrintErrf("\r\x1b[K"+format, args...)
	}
}
