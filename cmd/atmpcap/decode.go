package main

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
)

func newDecode() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode FILE",
		Short: "Print one line for each frame",
		Long: `Print one line for each AAL5 frame, AAL2 packet, OAM cell or damaged frame: its
number, time, port, VC, length and contents. Each direction of a line is
a port.

` + inputHelp,
		Example: `  atmpcap decode call.erf --type SETUP,RELEASE --elements
  atmpcap decode call.erf --vc 0/32 --json --payload`,
		Args: cli.Args("FILE"),
	}
	in := newInput(cmd).withTypes()
	var printer dissect.Printer
	cmd.Flags().BoolVar(&printer.JSON, "json", false, "print one JSON object on each line")
	cmd.Flags().BoolVar(&printer.Payload, "payload", false, "add the bytes of each frame, in hex")
	cmd.Flags().BoolVarP(&printer.Elements, "elements", "e", false, "add a line for each signalling element and OAM field")
	cmd.Flags().BoolVar(&printer.UTC, "utc", false, "print dates and times, not seconds since the first frame")
	cells := cmd.Flags().Bool("cells", false, "list cells, not frames")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		out := &lines{to: cmd.OutOrStdout(), buffer: make([]byte, 0, 2*flushSize)}
		in.config.OnWait = out.flush
		widenPipe(out.to)
		terminal := cli.IsTerminal(out.to)
		if err := in.open(args[0], terminal); err != nil {
			return err
		}
		defer in.close()
		if terminal && !printer.JSON {
			out.heading = printer.Heading(*cells)
		}
		if *cells {
			err = in.cells(func(c *capture.Cell) error {
				printer.Start = in.filter.Start()
				return out.add(printer.AppendCell(out.buffer, c))
			})
		} else {
			err = in.frames(func(_ *capture.Frame, d *dissect.Dissector) error {
				printer.Start = in.filter.Start()
				return out.add(printer.AppendFrame(out.buffer, d))
			})
		}
		if out.flush(); err == nil {
			in.printNotes()
		}
		return cmp.Or(err, out.err)
	}
	return cmd
}

const flushSize = 128 << 10

// lines gathers output in a buffer that the printer appends to in place.
type lines struct {
	to      io.Writer
	heading string
	buffer  []byte
	err     error
}

func (l *lines) add(buffer []byte) error {
	if l.buffer = buffer; len(buffer) >= flushSize {
		l.flush()
	}
	return l.err
}

func (l *lines) flush() {
	if len(l.buffer) > 0 && l.heading != "" {
		l.buffer, l.heading = append([]byte(l.heading), l.buffer...), ""
	}
	if len(l.buffer) > 0 && l.err == nil {
		_, l.err = l.to.Write(l.buffer)
	}
	l.buffer = l.buffer[:0]
}
