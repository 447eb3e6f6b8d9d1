package main

import (
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// watchFlags are the ways to watch a command: --capture and --metrics.
type watchFlags struct {
	cmd          *cobra.Command
	capturePath  string
	captureCells bool
	metricsAddr  string
	server       *metrics.Server

	// Set by start. The last two stay nil without their flags, and are safe to use so.
	log     *slog.Logger
	capture *record.File
	metrics *metrics.Registry
}

func newWatchFlags(cmd *cobra.Command) *watchFlags { return &watchFlags{cmd: cmd} }

func (w *watchFlags) withCapture() *watchFlags {
	flags := w.cmd.Flags()
	flags.StringVar(&w.capturePath, "capture", "", "write the traffic to `FILE`: frames as SunATM pcap or .pcapng, or cells as .erf")
	flags.BoolVar(&w.captureCells, "capture-cells", false, "capture cells instead of frames, whatever the file's name")
	return w
}

func (w *watchFlags) withMetrics() *watchFlags {
	w.cmd.Flags().StringVar(&w.metricsAddr, "metrics", "", "serve Prometheus counters on `[HOST:]PORT`, on loopback unless HOST is given")
	return w
}

// start opens what the flags ask for. After it succeeds, defer stop.
func (w *watchFlags) start() error {
	w.log = newNoticeLogger(w.cmd)
	if w.capturePath == "" && w.cmd.Flags().Changed("capture-cells") {
		return cli.Usagef("--capture-cells needs --capture FILE")
	}
	if strings.HasPrefix(w.capturePath, "-") {
		return cli.Usagef("--capture needs a FILE, not %s: for a file of that name, write ./%[1]s", w.capturePath)
	}
	if w.metricsAddr != "" {
		addr, err := metrics.ParseAddr(w.metricsAddr)
		if err != nil {
			return cli.Usage(err)
		}
		if w.server, err = metrics.Serve(addr); err != nil {
			return err
		}
		w.metrics = &w.server.Registry
		w.log.Info("metrics are at " + w.server.URL)
	}
	if w.capturePath != "" {
		var err error
		if w.capture, err = record.Create(w.capturePath, w.captureCells, w.log); err != nil {
			w.stop()
			return err
		}
		w.metrics.Add(func(s metrics.Scope) {
			s.Counter("capture_dropped_records", "Records left out of the capture.", w.capture.Dropped())
		})
	}
	return nil
}

func (w *watchFlags) stop() {
	w.capture.Close()
	if w.server != nil {
		w.server.Close()
	}
}
