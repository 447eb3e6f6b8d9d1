package main

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func newAdapterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "adapter BEARER",
		Short: "Give the Linux kernel an ATM adapter whose cable is a cell bearer",
		Long: `Adapter gives the Linux kernel a virtual ATM adapter, so that any ATM program
can talk to the emulator or to GNS3. BEARER is usually udp:LPORT:HOST:RPORT.

It prints the adapter's number once VCs can be opened on it, and runs until
Ctrl-C; the adapter goes away with it. It needs root, and loads the modules
vhci-hcd and xusbatm. The adapter carries AAL5, with VPIs up to 255. Of OAM, it
only answers loopback cells.`,
		Example: `  sudo atmlab adapter udp:5000:127.0.0.1:5001 &
  atmlab link udp:5001:127.0.0.1:5000 --listen &
  echo hello | sudo atmlab link pvc:0.0.5`,
		Args: cli.Args("BEARER"),
	}
	flags := addPortFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stop := cli.Interruptible(cmd.Context())
		defer stop()
		b, err := flags.start(args[0])
		if err != nil {
			return err
		}
		defer flags.stop()
		cable, err := b.OpenPort()
		if err != nil {
			return err
		}
		adapter, err := atmdev.Plug(ctx, cable)
		if err != nil {
			return err
		}
		defer b.Metrics.Add(func(s metrics.Scope) { adapterMetrics(s.With("port", b.Label()), adapter.Stats()) })()
		flags.log.Info(fmt.Sprintf("adapter %d is on %v; its signalling VC is pvc:%[1]d.0.5; Ctrl-C unplugs it", adapter.Number(), b.Spec))
		if _, err := fmt.Fprintln(cmd.OutOrStdout(), adapter.Number()); err != nil {
			return errors.Join(err, adapter.Close())
		}
		select {
		case <-ctx.Done():
			warnOfOpenVCs(flags.log, adapter.Number())
		case <-adapter.Done():
			err = adapter.Err()
		}
		err = errors.Join(err, adapter.Close())
		s := adapter.Stats()
		flags.log.Info(fmt.Sprintf("adapter %d is unplugged: %d cells sent, %d received (%d with a bad HEC, %d loopbacks answered, %d idle or other OAM, %d lost to a full queue)",
			adapter.Number(), s.Sent, s.Received, s.BadHEC, s.Loopbacks, s.Skipped, s.Overflow))
		return err
	}
	return cmd
}

// warnOfOpenVCs speaks for what the kernel drops at the unplugging, and does not count.
func warnOfOpenVCs(log *slog.Logger, number int) {
	adapters, _ := atmdev.Adapters() // the VCs' owners get an error in any case
	for _, a := range adapters {
		if a.Number == number && len(a.VCs) > 0 {
			log.Warn(fmt.Sprintf("cutting off %d open VCs; what they have not sent is lost", len(a.VCs)))
		}
	}
}

func adapterMetrics(s metrics.Scope, stats atmdev.VirtualStats) {
	s.Counters("adapter_dropped_cells", "Cells that a virtual adapter did not give to the kernel.", "reason",
		map[string]uint64{"hec": stats.BadHEC, "not_user": stats.Skipped, "overflow": stats.Overflow})
	s.Counter("adapter_loopbacks", "OAM loopback cells that a virtual adapter answered.", stats.Loopbacks)
}
