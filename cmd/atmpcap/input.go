package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/ends"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/internal/mtp3"
)

const inputHelp = `FILE is pcap, pcapng, snoop, ERF, a pre-ERF DAG trace, a dump of 52- or 53-byte
cells, or hex text, plain or under gzip or zstd. ATM in UDP and in MPLS or L2TPv3
pseudowires is found without flags. "-" is standard input, which may be a pipe
that is still being written.`

// An input is a capture, with the flags that say how to read it.
type input struct {
	cmd       *cobra.Command
	as, vcs   []string
	ansi      bool
	keepPorts bool
	config    capture.Config
	filter    dissect.Filter

	name        string
	file        io.Reader
	reader      *capture.Reader
	splitter    ends.Splitter
	dissector   dissect.Dissector
	progress    *progress
	cut         error
	unmatched   string // says so if the filter kept nothing
	mixable     int64  // damaged frames on ports that may hold both directions
	interleaved bool   // some of them show signs of that
	seen, kept  int64  // frames or cells, before and after the filter
}

func newInput(cmd *cobra.Command) *input {
	in := &input{cmd: cmd}
	flags := cmd.Flags()
	flags.StringSliceVar(&in.vcs, "vc", nil, "keep only these VCs, each `VPI/VCI`")
	flags.IntSliceVar(&in.filter.Ports, "port", nil, "keep only these `PORTS`")
	flags.Var(&in.filter.From, "from", "start at this time: seconds since the first frame, or 2026-01-02T03:04:05Z")
	flags.Var(&in.filter.To, "to", "end at this time")
	flags.StringSliceVar(&in.as, "as", nil, "read a VC as `VC=PROTO`: data, sscop, q2931, nni, llc, ip, ethernet, ppp, lane, ilmi, pnni, bare-q2931 or aal2")
	flags.BoolVar(&in.config.AcceptDynamipsCRC, "accept-dynamips-crc", false, "accept frames with the wrong AAL5 CRC that Dynamips and GNS3 send")
	flags.BoolVar(&in.config.GFC, "gfc", false, "read the first four bits of a cell as a UNI's GFC, not as part of the VPI")
	flags.BoolVar(&in.keepPorts, "keep-ports", false, "leave frames on the capture's ports, even where one holds both directions")
	flags.BoolVar(&in.ansi, "ansi", false, "read MTP-3b with ANSI's 24-bit point codes")
	return in
}

// withTypes adds the filter that only suits commands which take each frame alone.
func (in *input) withTypes() *input {
	in.cmd.Flags().Var(&in.filter.Types, "type", "keep only these SSCOP PDUs (SD,STAT), Q.2931 messages (SETUP), oam, error or data")
	return in
}

func (in *input) parseFlags() error {
	for _, text := range in.vcs {
		vc, err := cell.ParseVC(text)
		if err != nil {
			return fmt.Errorf("--vc: %w", err)
		}
		in.filter.VCs = append(in.filter.VCs, vc)
	}
	in.config.Protocols = map[cell.VC]capture.Protocol{}
	for _, text := range in.as {
		name, protocol, found := strings.Cut(text, "=")
		if !found {
			return fmt.Errorf("--as %q: want VC=PROTO, such as 1/40=nni", text)
		}
		vc, err := cell.ParseVC(name)
		if err == nil {
			in.config.Protocols[vc], err = capture.ParseProtocol(protocol)
		}
		if err != nil {
			return fmt.Errorf("--as: %w", err)
		}
	}
	if in.ansi {
		in.dissector.MTP3 = mtp3.ANSI
	}
	return nil
}

// open opens the capture. Unless the command will be printing to the terminal
// as it reads, a long file gets a progress bar.
func (in *input) open(name string, printing bool) error {
	if err := in.parseFlags(); err != nil {
		return cli.Usage(err)
	}
	in.name, in.file = "standard input", in.cmd.InOrStdin()
	if name != "-" {
		f, err := os.Open(name)
		if err != nil {
			return fmt.Errorf("cannot read %s: %w", name, errors.Unwrap(err))
		}
		in.name, in.file = name, f
	}
	if stderr := in.cmd.ErrOrStderr(); cli.IsTerminal(stderr) {
		in.progress = newProgress(stderr, printing)
		in.config.OnProgress = in.progress.show
	}
	onWait := in.config.OnWait
	in.config.OnWait = func() {
		if in.splitter.Flush(); onWait != nil {
			onWait()
		}
	}
	in.reader = capture.NewReader(in.file, in.config)
	return nil
}

// close also gives the warnings for a capture that is cut short, and for a filter that kept nothing.
func (in *input) close() {
	if f, ok := in.file.(*os.File); ok && f != os.Stdin {
		_ = f.Close()
	}
	if in.progress.clear(); in.cut != nil {
		in.warn("%s: %v", in.name, in.cut)
	}
	if in.unmatched != "" {
		in.warn("%s: %s", in.name, in.unmatched)
	}
}

// frames calls use with each frame that the filter keeps.
func (in *input) frames(use func(*capture.Frame, *dissect.Dissector) error) error {
	frames := in.reader.Frames()
	if !in.keepPorts {
		frames = in.splitter.Frames(frames)
	}
	return each(in, frames, func(f *capture.Frame) error {
		if !in.filter.Place(f.Time, f.Port, f.VC) {
			return nil
		}
		if in.dissector.Dissect(f); !in.filter.Types.Match(&in.dissector) {
			return nil
		}
		if in.kept++; f.Err != nil && f.Undirected && f.Damaged() {
			in.mixable++
			in.interleaved = in.interleaved || f.Interleaved
		}
		return use(f, &in.dissector)
	})
}

// cells calls use with each cell that the filter keeps.
func (in *input) cells(use func(*capture.Cell) error) error {
	if in.cmd.Flags().Changed("type") {
		return cli.Usagef("--type picks frames, so it cannot go with --cells")
	}
	return each(in, in.reader.Cells(), func(c *capture.Cell) error {
		if !in.filter.Place(c.Time, c.Port, c.Header.VC) {
			return nil
		}
		in.kept++
		return use(c)
	})
}

func each[T any](in *input, items iter.Seq2[T, error], use func(T) error) error {
	defer in.progress.clear()
	for item, err := range items {
		switch {
		case err == nil:
			in.seen++
			if err := use(item); err != nil {
				return err
			}
		case errors.Is(err, capture.ErrCut):
			in.cut = err
		default:
			if path, ok := errors.AsType[*fs.PathError](err); ok {
				err = path.Err
			}
			return fmt.Errorf("%s: %w", in.name, err)
		}
	}
	if in.filter.NeedsTimes() {
		return fmt.Errorf("%s has no times, so --from and --to cannot pick from it", in.name)
	}
	if in.kept == 0 && in.seen > 0 {
		in.unmatched = fmt.Sprintf("nothing matches %s; the capture has %s", in.filter.Flags(), in.filter.Offered())
	}
	return nil
}

// printNotes says what was skipped, for commands whose output has no place for it.
func (in *input) printNotes() {
	for _, note := range analysis.Notes(in.reader.Stats()) {
		in.cmd.PrintErrf("atmpcap: %s\n", note)
	}
	if n := in.splitter.Split(); n > 0 {
		in.cmd.PrintErrf("atmpcap: SSCOP VCs with both directions on one port: %d; the ports of their PDUs are inferred, and \"stats\" on this capture says how far that holds\n", n)
	}
	if in.mixable > 0 && (in.interleaved || in.splitter.Split() > 0) {
		in.cmd.PrintErrf("atmpcap: frames that may be damaged only in the capture, by interleaved cells of the other direction: %d\n", in.mixable)
	}
}

// summary returns what a found, with notes on what the filter did.
func (in *input) summary(a *analysis.Analyzer) *analysis.Summary {
	s := a.Finish(in.reader.Stats())
	if in.splitter.Split() > 0 && len(in.filter.Ports) > 0 {
		s.Notes = append(s.Notes, "the capture holds both directions on one port, so --port picked from inferred ports: leave it out to see how far they hold")
	}
	if in.unmatched != "" {
		s.Notes = append(s.Notes, in.unmatched)
	}
	return s
}

func (in *input) warn(format string, args ...any) {
	in.cmd.PrintErrf("atmpcap: warning: %s\n", cli.Printable(fmt.Sprintf(format, args...)))
}
