package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
)

func newStats() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats FILE",
		Short: "Say what happened on each VC",
		Long: `Say what happened on each VC, in each direction: counts, rates and AAL5 errors;
SSCOP's losses, retransmissions, round trips, credit stalls, recoveries and
releases; and each Q.2931 call with its outcome.

` + inputHelp,
		Args: cli.Args("FILE"),
	}
	in := newInput(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print one JSON object")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := in.open(args[0], false); err != nil {
			return err
		}
		defer in.close()
		var a analysis.Analyzer
		err := in.frames(func(f *capture.Frame, d *dissect.Dissector) error {
			a.Origin = in.filter.Start()
			a.Add(f, d)
			return nil
		})
		// What came before the damage in a file is still worth knowing.
		summary := in.summary(&a)
		switch {
		case err != nil && summary.Frames == 0:
			return err
		case *asJSON:
			return cmp.Or(summary.WriteJSON(cmd.OutOrStdout()), err)
		}
		return cmp.Or(summary.WriteText(cmd.OutOrStdout()), err)
	}
	return cmd
}
