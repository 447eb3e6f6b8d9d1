package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/aim"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/wire"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func newWireCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "wire BEARER BEARER",
		Short: "Join two cell bearers with a faulty cable",
		Long: `Wire carries every cell between two udp: or pvc: bearers, with the same faults
in both directions unless --one-way is given. It runs until Ctrl-C, then prints
what it did to the cells.

--aim picks out SSCOP PDUs, counted in each direction by itself:
  drop|duplicate|corrupt [3rd|2nd-4th|every] PDU [on VPI/VCI]
  delay [3rd|2nd-4th|every] PDU by TIME [on VPI/VCI]
A PDU is a type, with any fields that it must have. The default is the 1st, on 0/5.

--capture records at the first bearer: its cells before the faults, and the
cells for it after them.`,
		Example: `  atmlab wire udp:5001:127.0.0.1:5000 udp:6001:127.0.0.1:6000 --loss 1% --delay 20ms
  atmlab wire udp:5001:127.0.0.1:5000 udp:6001:127.0.0.1:6000 --one-way --aim 'drop SD N(S)=5'`,
		Args: cli.Args("the first BEARER", "the second BEARER"),
	}
	flags, line := addPortFlags(cmd), cellemu.LineConfig{Seed: 1}
	addLineFlags(cmd, &line)
	var aimed aimFlag
	cmd.Flags().Var(&aimed, "aim", "a `FAULT` for chosen PDUs, such as 'drop 3rd STAT'; may be repeated")
	oneWay := cmd.Flags().Bool("one-way", false, "only the cells from the first bearer meet faults and delay")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		line.Rate = flags.options.Rate
		lines := [2]cellemu.LineConfig{line, line}
		faults := [2]aimFlag{aimed, aimed}
		if *oneWay {
			faults[1] = nil
			lines[1] = cellemu.LineConfig{Rate: line.Rate, Queue: line.Queue}
		}
		other, err := flags.parse(args[1])
		if err := errors.Join(err, line.Validate()); err != nil {
			return cli.Usage(err)
		}
		first, err := flags.start(args[0], other.Spec)
		if err != nil {
			return err
		}
		defer flags.stop()
		other.Metrics, other.Logger = first.Metrics, first.Logger
		return runWire(cmd, [2]bearer.Bearer{first, other}, lines, faults)
	}
	return cmd
}

func runWire(cmd *cobra.Command, ends [2]bearer.Bearer, lines [2]cellemu.LineConfig, faults [2]aimFlag) error {
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	ends[0].Rate, ends[1].Rate = cell.Unlimited, cell.Unlimited // the lines do the pacing
	second, err := ends[1].OpenPort()
	if err != nil {
		return err
	}
	first, err := ends[0].OpenPort() // last, since it begins the capture
	if err != nil {
		return errors.Join(err, second.Close())
	}
	ports := [2]cell.Port{first, second}
	for i, end := range ends {
		ports[i] = aim.Port(ports[i], aim.Way{Faults: faults[i], Log: end.Logger.With("from", end.Spec)}, aim.Way{})
	}
	w, err := wire.New(ports, lines)
	if err != nil {
		return err
	}
	defer ends[0].Metrics.AddLines(ends[0].Label(), func() cellemu.LinkStats {
		return cellemu.LinkStats{In: w.Stats(0), Out: w.Stats(1)}
	})()
	ends[0].Logger.Info(fmt.Sprintf("carrying cells between %v and %v; Ctrl-C ends it", ends[0].Spec, ends[1].Spec))
	err = w.Run(ctx)
	out := bufio.NewWriter(cmd.OutOrStdout()) // which keeps the first error
	for from, end := range ends {
		printWireStats(out, end.Spec, w.Stats(from))
	}
	return errors.Join(err, out.Flush())
}

func printWireStats(out io.Writer, from bearer.Spec, stats cellemu.LineStats) {
	fmt.Fprintf(out, "from %v: %d cells in, %d out", from, stats.Sent, stats.Delivered)
	for _, fault := range []struct {
		cells uint64
		what  string
	}{
		{stats.Lost, "lost"}, {stats.LostOutage, "lost in outages"}, {stats.Damaged, "damaged"},
		{stats.Misinserted, "misinserted"}, {stats.Duplicated, "duplicated"}, {stats.Reordered, "reordered"},
		{stats.Overflowed, "dropped for coming faster than --rate"},
		{wire.OnTheWay(stats), "dropped on their way when the wire stopped"},
	} {
		if fault.cells > 0 {
			fmt.Fprintf(out, ", %d %s", fault.cells, fault.what)
		}
	}
	fmt.Fprintln(out)
}
