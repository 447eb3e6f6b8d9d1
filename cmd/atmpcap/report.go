package main

import (
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/report"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
)

func newReport() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report FILE [-o PAGE.html]",
		Short: "Write an HTML page with findings and diagrams",
		Long: `Write one self-contained HTML page with the findings of "stats", a ladder
diagram, and a plot of sequence numbers against time.

` + inputHelp,
	}
	in, output := newInput(cmd), outputName(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		name, err := output(args)
		if err != nil {
			return err
		}
		if err := in.open(args[0], false); err != nil {
			return err
		}
		defer in.close()
		return writeOutput(in, name, func(w io.Writer) error { return writeReport(in, w) })
	}
	return cmd
}

func writeReport(in *input, w io.Writer) error {
	var a analysis.Analyzer
	page, err := report.NewWriter(w, filepath.Base(in.name), &a)
	if err != nil {
		return err
	}
	if err := in.frames(func(f *capture.Frame, d *dissect.Dissector) error {
		a.Origin = in.filter.Start()
		return page.Add(f, d)
	}); err != nil {
		return err
	}
	summary := in.summary(&a)
	if in.cut != nil {
		summary.Notes = append(summary.Notes, in.cut.Error())
	}
	return page.Finish(summary)
}
