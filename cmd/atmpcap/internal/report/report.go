// Package report writes one self-contained HTML page about a capture.
//
// The frames go into the page as they are read, compressed, and the page's own
// script draws only those that are in view. So neither side's work or memory
// depends much on the length of the capture.
package report

import (
	"bufio"
	"cmp"
	"embed"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"html/template"
	"io"
	"slices"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmpcap/internal/analysis"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
)

// MaxFrames is how many frames the diagrams show. The findings cover all.
const MaxFrames = 2_000_000

const (
	maxLabel     = 200
	callsPerPage = 250 // the rest are folded away, since laying them out is slow
)

// The kinds of frame besides the SSCOP PDUs, which are 1 to 15.
const (
	kindData  = 0
	kindOAM   = 16
	kindError = 17
	markShift = 5
)

//go:embed page.html page.css *.js
var assets embed.FS

// A Writer writes a page while its capture is being read.
type Writer struct {
	out      *bufio.Writer
	page     *template.Template
	name     string
	encoder  io.WriteCloser
	zipper   *gzip.Writer
	analyzer *analysis.Analyzer

	frames, size, number, micros int64
	pending, label               []byte
}

// NewWriter starts the page of the capture with that name, whose frames a analyses.
func NewWriter(w io.Writer, name string, a *analysis.Analyzer) (*Writer, error) {
	page, err := template.New("").Funcs(template.FuncMap{
		"commas": analysis.Commas, "rate": analysis.Rate,
		"pages": func(calls []*analysis.Call) [][]*analysis.Call {
			return slices.Collect(slices.Chunk(calls, callsPerPage))
		},
		"style":  func(name string) template.CSS { return template.CSS(asset(name)) },
		"script": func(name string) template.JS { return template.JS(asset(name)) },
	}).ParseFS(assets, "page.html")
	if err != nil {
		return nil, err
	}
	r := &Writer{out: bufio.NewWriterSize(w, 64<<10), page: page, name: name, analyzer: a}
	r.encoder = base64.NewEncoder(base64.StdEncoding, r.out)
	r.zipper = gzip.NewWriter(r.encoder)
	if err := page.ExecuteTemplate(r.out, "head", name); err != nil {
		return nil, err
	}
	_, err = r.out.WriteString(`<script type="text/plain" id="frames">`)
	return r, err
}

func asset(name string) string {
	b, _ := assets.ReadFile(name) // the template names only what is embedded
	return string(b)
}

// Add takes the next frame, which d holds. frames.js reads what it writes.
func (r *Writer) Add(f *capture.Frame, d *dissect.Dissector) error {
	circuit, mark := r.analyzer.Add(f, d)
	if circuit == nil || r.frames == MaxFrames {
		return nil
	}
	var kind, number, credit uint64 = kindData, 0, 0
	switch pdu := d.PDU(); {
	case pdu != nil:
		kind, number, credit = uint64(pdu.Type), uint64(pdu.NS|pdu.NR), uint64(pdu.NMR)
	case d.Damaged():
		kind = kindError
	case f.OAM != nil:
		kind = kindOAM
	}
	micros := r.micros
	if !f.Time.IsZero() {
		micros = f.Time.Sub(r.analyzer.Origin).Round(time.Microsecond).Microseconds()
	}
	r.label = d.AppendSummary(r.label[:0])
	if len(r.label) > maxLabel {
		r.label = append(r.label[:maxLabel], "..."...)
	}
	b := binary.AppendVarint(r.pending, micros-r.micros)
	for _, n := range [...]uint64{
		uint64(f.Number - r.number), uint64(circuit.ID)<<1 | uint64(f.Port&1), kind | uint64(mark)<<markShift,
		number, credit, uint64(f.Length), uint64(len(r.label)),
	} {
		b = binary.AppendUvarint(b, n)
	}
	r.pending, r.frames, r.number, r.micros = append(b, r.label...), r.frames+1, f.Number, micros
	if len(r.pending) < 32<<10 {
		return nil
	}
	return r.compress()
}

func (r *Writer) compress() error {
	_, err := r.zipper.Write(r.pending)
	r.pending, r.size = r.pending[:0], r.size+int64(len(r.pending))
	return err
}

// Finish ends the page with the summary.
func (r *Writer) Finish(s *analysis.Summary) error {
	if err := cmp.Or(r.compress(), r.zipper.Close(), r.encoder.Close()); err != nil {
		return err
	}
	if r.frames == MaxFrames && s.Frames > MaxFrames {
		s.Notes = append(s.Notes, fmt.Sprintf("the diagrams show the first %s frames, and the findings cover all: pick a stretch with --from and --to", analysis.Commas(MaxFrames)))
	}
	_, _ = r.out.WriteString("</script>\n") // out keeps the error
	return cmp.Or(r.page.ExecuteTemplate(r.out, "body", struct {
		*analysis.Summary
		Name        string
		Shown, Size int64
	}{s, r.name, r.frames, r.size}), r.out.Flush())
}
