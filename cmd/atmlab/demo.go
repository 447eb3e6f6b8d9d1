package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/demo"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

const maxDemoMessages = 1_000_000

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch two endpoints run a signalling link over a lossy line",
		Long: `Demo establishes a UNI signalling link over an emulated line that loses cells,
sends messages, and releases the link. It shows each PDU and the counts. It runs
in virtual time, so the same flags always give the same run.`,
		Example: "  atmlab demo --capture demo.pcap\n  atmlab demo --messages 10000 --loss 0.1 --adaptive",
		Args:    cli.Args(),
	}
	cfg := demo.Config{Line: cellemu.LineConfig{Rate: cell.E1, Delay: 5 * time.Millisecond, Loss: 0.05, Seed: 3}}
	cmd.Flags().IntVar(&cfg.Messages, "messages", 12, "how many messages to send")
	watch := newWatchFlags(cmd).withCapture()
	addLineFlags(cmd, &cfg.Line)
	sscopFlags := addSSCOPFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if cfg.Messages < 0 || cfg.Messages > maxDemoMessages {
			return cli.Usagef("--messages must be from 0 to %d", maxDemoMessages)
		}
		if err := cfg.Line.Validate(); err != nil {
			return cli.Usage(err)
		}
		if cfg.SSCOP, err = sscopFlags.config(); err != nil {
			return err
		}
		if err := watch.start(); err != nil {
			return err
		}
		defer watch.stop()
		cfg.Capture = watch.capture
		return demo.Run(cmd.OutOrStdout(), cfg)
	}
	return cmd
}
