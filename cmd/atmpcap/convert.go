package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/convert"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

var formats = map[string]capture.Format{"pcap": capture.Pcap, "cap": capture.Pcap, "pcapng": capture.Pcapng, "erf": capture.ERF}

func newConvert() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert FILE [-o OUTPUT]",
		Short: "Write the frames as SunATM pcap, pcapng or ERF, for Wireshark",
		Long: `Write the frames in a form that Wireshark decodes: SunATM pcap, pcapng or ERF,
by the output's extension. Cells are put together into frames, and each VC is
labelled with what it carries. pcapng keeps the most: pcap has no room for OAM
cells, AAL2 or damaged frames, and ERF none for the labels.

Wireshark takes everything in SSCOP for Q.2931 unless told otherwise. With
--messages it needs no telling, also where VCs differ, as on a UMTS Iub line.

` + inputHelp,
		Example: `  atmpcap convert cells.erf -o frames.pcapng
  atmpcap convert iub.erf --messages -o iub.pcapng
  atmpcap convert cells.bin --vc 0/5 --format pcap | tshark -r -`,
	}
	in, output := newInput(cmd).withTypes(), outputName(cmd)
	formatName := cmd.Flags().String("format", "", "write this `FORMAT`, whatever the extension: pcap, pcapng or erf")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"pcap", "pcapng", "erf"}, cobra.ShellCompDirectiveNoFileComp))
	cells := cmd.Flags().Bool("cells", false, "write cells, not frames")
	messages := cmd.Flags().Bool("messages", false, "write only the signalling messages, each marked as Q.2931, SSCF-NNI, NBAP or ALCAP")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		name, err := output(args)
		if err != nil {
			return err
		}
		format, err := convertFormat(*formatName, name)
		if err != nil {
			return err
		}
		if *messages && (*cells || format == capture.ERF) {
			return cli.Usagef("--messages writes pcap or pcapng, and cannot go with --cells")
		}
		c := &converter{in: in, format: format}
		in.config.OnWait = func() { _ = c.output.Flush() } // the writer keeps the error
		if err := in.open(args[0], false); err != nil {
			return err
		}
		defer in.close()
		switch {
		case *cells:
			return writeOutput(in, name, c.cells)
		case *messages:
			return writeOutput(in, name, c.messages)
		}
		return writeOutput(in, name, c.frames)
	}
	return cmd
}

func convertFormat(flag, output string) (capture.Format, error) {
	name := strings.TrimPrefix(filepath.Ext(output), ".")
	if flag != "" {
		name = flag
	}
	format, known := formats[strings.ToLower(name)]
	switch {
	case known, name == "":
		return format, nil
	case flag != "":
		return 0, cli.Usagef("--format %q: want pcap, pcapng or erf", flag)
	}
	return 0, cli.Usagef("%s: end the name in .pcap, .pcapng or .erf, or give --format", output)
}

// A converter joins the input to one of package convert's writers.
type converter struct {
	in     *input
	format capture.Format
	output interface {
		Flush() error
		Warnings() []string
	}
}

func (c *converter) cells(w io.Writer) error {
	out := convert.NewCells(w, c.format)
	c.output = out
	return c.finish(cmp.Or(c.in.cells(out.Add), c.keepDrops(out.Writer)))
}

func (c *converter) frames(w io.Writer) error {
	out := convert.NewFrames(w, c.format)
	c.output = out
	err := c.finish(cmp.Or(c.in.frames(out.Add), c.keepDrops(out.Writer)))
	if advice := out.Advice(); err == nil && advice != "" {
		c.in.cmd.PrintErrf("atmpcap: %s\n", advice)
	}
	return err
}

func (c *converter) messages(w io.Writer) error {
	out, err := convert.NewMessages(w, c.format)
	if err != nil {
		return err
	}
	c.output = out
	return c.finish(cmp.Or(c.in.frames(out.Add), out.Check()))
}

// keepDrops passes on that the capture is known to lack packets.
func (c *converter) keepDrops(out *capture.Writer) error {
	stats := c.in.reader.Stats()
	n := stats.LostByCard + stats.Snapped
	if n == 0 {
		return nil
	}
	err := out.WriteDrops(uint64(n))
	if errors.Is(err, capture.ErrNoRoom) {
		c.in.warn("only pcapng can record that the capture lacks packets: write that, or take verdicts from the original")
		return nil
	}
	return err
}

// finish flushes even after an error, so that standard output gets what came before it.
func (c *converter) finish(err error) error {
	if err := cmp.Or(err, c.output.Flush()); err != nil {
		return err
	}
	c.in.printNotes()
	for _, warning := range c.output.Warnings() {
		c.in.warn("%s", warning)
	}
	return nil
}
