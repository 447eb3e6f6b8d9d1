package main

import (
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/arq/timeout"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/sim/edge"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func newSimTimeoutTableCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "timeout-table",
		Short: "Compute Table 1 of Edge's paper on adaptive timeouts",
		Long: `For three distributions of delay, print the timeout that a share Y of the delays
outlasts, beside the timeouts that Edge's formula gives with e = 1 and e = 0.4.
All are in units of the mean delay.`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, "DELAYS\tY\tEXACT\te=1\te=0.4")
			for _, row := range edge.Table() {
				name := "exponential"
				if row.Stages > 1 {
					name = fmt.Sprint("erlang-", row.Stages)
				}
				fmt.Fprintf(table, "%s\t%.2f\t%.2f\t%.2f\t%.2f\n", name, row.Limit, row.Exact, row.Full, row.Reduced)
			}
			return table.Flush()
		},
	}
}

func newSimTimeoutLimitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "timeout-limit",
		Short: "Check Edge's limit on needless retransmissions",
		Long: `Feed stationary and drifting delays to the adaptive timeout, and print the share
that outlast it, for each way of treating a delay after a retransmission. With
e = 1 and every delay included, the paper promises a share of at most Y.
In brackets is the average timeout, in units of the average delay.`,
		Args: cli.Args(),
	}
	var cfg timeout.Config
	flags := cmd.Flags()
	flags.Float64Var(&cfg.Limit, "limit", 0.05, "the limit `Y`")
	flags.Float64Var(&cfg.Factor, "factor", 1, "the factor `e`")
	flags.Float64Var(&cfg.MeanMemory, "mean-memory", 0, "the mean's memory `a` (default tuned while running)")
	flags.Float64Var(&cfg.VarianceMemory, "variance-memory", 20, "the variance's memory `c`")
	samples := flags.Int("samples", 100000, "how many delays each figure rests on")
	seed := flags.Uint64("seed", 1, "seed of the delays")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *samples < 1 || cfg.Limit == 0 || cfg.Factor == 0 || cfg.VarianceMemory == 0 {
			return cli.Usagef("--samples, --limit, --factor and --variance-memory must be above 0")
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "DELAYS\tINCLUDE ALL\tINCLUDE EARLY\tEXCLUDE ALL")
		for _, model := range edge.Models() {
			fmt.Fprint(table, model.Name)
			for _, cfg.Resent = range []timeout.Policy{timeout.IncludeAll, timeout.IncludeEarly, timeout.ExcludeAll} {
				share, meanTimeout, err := model.Needless(cfg, *samples, *seed)
				if err != nil {
					return cli.Usage(err)
				}
				fmt.Fprintf(table, "\t%.2f%% (%.2f)", 100*share, meanTimeout)
			}
			fmt.Fprintln(table)
		}
		return table.Flush()
	}
	return cmd
}
