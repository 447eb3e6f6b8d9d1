package main

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/lab"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func newSwitchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "switch LAB.toml",
		Short: "Run a cell switch that a lab file describes",
		Long: `Run a cell switch until Ctrl-C, then print each port's counts. The smallest
lab file is:

  version = 1

  [port.west]
  bearer = "udp:5001:127.0.0.1:5000"

  [port.east]
  bearer = "udp:5002:127.0.0.1:5003"

  [[connection]]
  from = "west 0/5"
  to = "east 0/5"

docs/switch.md has the rest: faults, captures, policing, discard, OAM and calls.

SIGHUP reads the file again and applies what has changed. If the new file is
wrong, the switch says why and carries on with the old one.`,
		Example: "  atmlab switch examples/labs/basic.toml\n  atmlab switch --check lab.toml",
		Args:    cli.Args("LAB.toml"),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return []string{"toml"}, cobra.ShellCompDirectiveFilterFileExt
		},
	}
	watch := newWatchFlags(cmd).withMetrics()
	check := cmd.Flags().Bool("check", false, "only check the file: open no bearer and write no capture")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := lab.Load(args[0])
		if err != nil {
			return err
		}
		if *check {
			if err := file.Check(); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s is right: %s\n", cli.Printable(file.Path), file.Summary())
			return err
		}
		return runSwitch(cmd, file, watch)
	}
	return cmd
}

func runSwitch(cmd *cobra.Command, file *lab.File, watch *watchFlags) error {
	// A second thread would be woken for each burst of cells, which costs more
	// than switching them.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)

	if err := watch.start(); err != nil {
		return err
	}
	defer watch.stop()
	running, err := lab.Start(file, watch.log, watch.metrics)
	if err != nil {
		return err
	}
	watch.log.Info(fmt.Sprintf("switching: %s (process %d)", file.Summary(), os.Getpid()))
	for {
		select {
		case <-hangup:
			reloadSwitch(running, file.Path, watch.log)
		case <-ctx.Done():
			stats := running.Stats()
			if err := running.Close(); err != nil {
				return err
			}
			return printSwitchStats(cmd.OutOrStdout(), stats)
		}
	}
}

func reloadSwitch(running *lab.Lab, path string, log *slog.Logger) {
	file, err := lab.Load(path)
	if err == nil {
		err = running.Reload(file)
	}
	if err == nil {
		log.Info("reloaded: " + file.Summary())
		return
	}
	for line := range strings.Lines(err.Error()) {
		log.Error(strings.TrimSpace(line))
	}
	log.Error("not reloaded: the old lab carries on")
}

func printSwitchStats(out io.Writer, stats cellemu.SwitchStats) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "port\tcells in\tcells out\tbad HEC\tunknown VC\tpoliced\ttagged\tno room\tqueue peak\tfailures\t")
	for _, p := range stats.Ports {
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t\n",
			p.Name, p.CellsIn, p.CellsOut, p.HECDropped, p.UnknownVC, p.Policed, p.Tagged, p.Dropped, p.QueuePeak, p.Failures)
	}
	return table.Flush()
}
