package main

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/sim/stabilize"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func newSimStabilizeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stabilize",
		Short: "Corrupt both ends and the channel, and watch for recovery",
		Long: `Start each protocol from many random states of both ends and the channel, and
check its recovery against Spinelli's bound: 6D for bdsw, 8D for bdsr, and
2(K+n) PDUs for bmsr. D is the greatest one-way delay, K the channel's capacity
and n the window. The classic protocols promise nothing, and are held to 6D or 8D.

A protocol has not recovered while it shows a symptom: a message delivered out
of turn or acknowledged before it arrived, an answer ignored, or a reset.

  NEVER   states from which the symptoms did not stop
  WORST   the latest last symptom from the others, and the SEED of that state
  LATE    states with a symptom after the bound, and those of them with NO RESET
  HARMED  states in which a message first sent after the bound went astray

--trace tells the story of one state. In it, ' marks a PDU's phase bit.`,
		Example: `  atmlab sim stabilize
  atmlab sim stabilize --protocol bdsw --trace --seed 3`,
		Args: cli.Args(),
	}
	flags := cmd.Flags()
	names := flags.StringSlice("protocol", nil, "the `NAMES` of the ARQ protocols to run (default stop-and-wait,bdsw,bdsr,bmsr)")
	window := flags.Int("window", 4, "the window n, of the protocols that have one")
	capacity := flags.Int("capacity", 8, "K, the most PDUs that the fault leaves in each direction")
	timeout := flags.Float64("timeout", 2, "the retransmission timeout, in units of D")
	states := flags.Int("states", 10000, "how many states to start from")
	seed := flags.Uint64("seed", 1, "seed of the first state")
	trace := flags.Bool("trace", false, "show what happens from the first state, and run no others")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		protocols, err := simProtocols(*names, []arq.Protocol{arq.StopAndWait, arq.BDSW, arq.BDSR, arq.BMSR}, arq.ParseProtocol)
		if err != nil {
			return err
		}
		if *states < 1 {
			return cli.Usagef("--states %d: want at least 1", *states)
		}
		trials := make([]stabilize.Trial, len(protocols))
		for i, p := range protocols {
			if trials[i], err = stabilize.NewTrial(p, *window, *capacity, *timeout); err != nil {
				return cli.Usage(err)
			}
		}
		if *trace {
			return simTrace(cmd.OutOrStdout(), trials, *seed)
		}
		return simSurvey(cmd, trials, *seed, *states)
	}
	return cmd
}

func simSurvey(cmd *cobra.Command, trials []stabilize.Trial, seed uint64, states int) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PROTOCOL\tSTATES\tNEVER\tBOUND\tWORST\tSEED\tLATE\tNO RESET\tHARMED")
	for _, trial := range trials {
		simProgress(cmd, "running %v", trial.Protocol)
		s, err := trial.Survey(seed, states)
		if simProgress(cmd, ""); err != nil {
			return err
		}
		worst := simInD(s.WorstTime)
		if s.Never == s.States {
			worst = "-"
		} else if trial.Protocol == arq.BMSR {
			worst = fmt.Sprint(s.WorstPDUs, " PDUs")
		}
		fmt.Fprintf(table, "%v\t%d\t%d\t%s\t%s\t%d\t%d\t%d\t%d\n",
			trial.Protocol, s.States, s.Never, trial.Bound(), worst, s.WorstSeed, s.Late, s.LateWithoutReset, s.Harmed)
	}
	return table.Flush()
}

func simTrace(w io.Writer, trials []stabilize.Trial, seed uint64) error {
	for _, trial := range trials {
		events, o, err := trial.Trace(seed)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%v from state %d; ! marks a symptom\n", trial.Protocol, seed)
		for _, e := range events {
			mark := ' '
			if e.Symptom {
				mark = '!'
			}
			fmt.Fprintf(w, "%7s %c %s\n", simInD(e.Time), mark, e.Text)
		}
		verdict := "The symptoms do not stop."
		if o.Recovered {
			verdict = fmt.Sprintf("No symptom after %s and %d PDUs; the bound is %s.", simInD(o.Time), o.PDUs, trial.Bound())
		}
		if _, err := fmt.Fprintf(w, "%s\n\n", verdict); err != nil {
			return err
		}
	}
	return nil
}

func simInD(d time.Duration) string { return fmt.Sprintf("%.2fD", float64(d)/float64(stabilize.D)) }
