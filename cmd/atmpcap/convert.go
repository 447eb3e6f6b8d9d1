package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/dissect"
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
cells or damaged frames, and ERF none for the labels.

` + inputHelp,
		Example: `  atmpcap convert cells.erf -o frames.pcapng
  atmpcap convert cells.bin --vc 0/5 --format pcap | tshark -r -`,
	}
	in, output := newInput(cmd).withTypes(), outputName(cmd)
	formatName := cmd.Flags().String("format", "", "write this `FORMAT`, whatever the extension: pcap, pcapng or erf")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"pcap", "pcapng", "erf"}, cobra.ShellCompDirectiveNoFileComp))
	cells := cmd.Flags().Bool("cells", false, "write cells, not frames")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		name, err := output(args)
		if err != nil {
			return err
		}
		format, err := convertFormat(*formatName, name)
		if err != nil {
			return err
		}
		c := &converter{in: in}
		in.config.OnWait = func() { _ = c.writer.Flush() } // the writer keeps the error
		if err := in.open(args[0], false); err != nil {
			return err
		}
		defer in.close()
		return writeOutput(in, name, func(w io.Writer) error { return c.convert(w, format, *cells) })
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

type converter struct {
	in                *input
	writer            *capture.Writer
	leftOut, channels int
	fragments         int
}

func (c *converter) convert(w io.Writer, format capture.Format, cells bool) (err error) {
	if cells && format == capture.Pcap {
		format = capture.PcapOfERF
	}
	c.writer = capture.NewWriter(w, format)
	if cells {
		err = c.in.cells(c.cell)
	} else {
		err = c.in.frames(c.frame)
	}
	// Standard output gets what came before an error.
	switch err = cmp.Or(err, c.writer.Flush()); {
	case errors.Is(err, capture.ErrNoRoom) && format != capture.Pcapng && !cells:
		return fmt.Errorf("%w; write pcapng, or leave it out with --vc or --port", err)
	case errors.Is(err, capture.ErrNoRoom):
		return fmt.Errorf("%w; leave it out with --vc or --port", err)
	case err != nil:
		return err
	}
	c.in.printNotes()
	if c.leftOut > 0 && format == capture.Pcap {
		c.in.warn("OAM cells and damaged frames left out: %d; pcapng and ERF have room for them", c.leftOut)
	} else if c.leftOut > 0 {
		c.in.warn("OAM cells and damaged frames left out, as too long or on a port above 3: %d", c.leftOut)
	}
	if c.fragments > 0 {
		c.in.warn("frames left out because the capture lacks some of their cells: %d; --cells keeps what there is", c.fragments)
	}
	if c.channels > 0 {
		c.in.warn("the output does not keep the channel numbers of multichannel ERF")
	}
	return nil
}

func (c *converter) frame(f *capture.Frame, _ *dissect.Dissector) error {
	if c.channels |= f.Channel; f.Fragment() {
		c.fragments++ // as a frame, it would pass for a damaged one
		return nil
	}
	err := c.writer.WriteFrame(f)
	if !errors.Is(err, capture.ErrNoRoom) {
		return err
	}
	if f.OAM != nil || f.Err != nil && !f.Partial() {
		c.leftOut++
		return nil
	}
	return fmt.Errorf("frame %d on VC %v: %w", f.Number, f.VC, err)
}

func (c *converter) cell(cell *capture.Cell) error {
	if c.channels |= cell.Channel; cell.BadHEC {
		return nil // ERF keeps no HEC, so the cell would pass for a good one
	}
	return c.writer.WriteCell(cell.Time, cell.Port, &cell.Cell)
}
