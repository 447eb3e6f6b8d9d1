package analysis

import (
	"bytes"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect"
	"github.com/atmstack/atmstack/sscop"
)

func TestACellThatTheCaptureDroppedIsNotBlamedOnTheLine(t *testing.T) {
	long := step{0, sscop.PDU{Type: sscop.SD, NS: 1, Data: make([]byte, 100)}}
	for want, after := range map[string][]step{
		"! port 0: 1 frame was damaged (AAL5 length does not match the cells received), on the line or only in the capture": {ask(1, 3), stat(1, 3, 9)},
		"!! port 0: 1 frame was damaged: ": {ustat(1, 9, 1, 2), long, ask(1, 3), stat(1, 3, 9)},
	} {
		var file bytes.Buffer
		w := capture.NewWriter(&file, capture.ERF)
		for i, s := range append(connected(9, send(0), long, send(2)), after...) {
			cells, _ := aal5.AppendCells(nil, aal5.Frame{VC: cell.SignallingVC(), SDU: s.pdu.Append(nil)})
			if i == 3 {
				cells = cells[1:]
			}
			for _, c := range cells {
				if err := w.WriteCell(time.UnixMilli(1e12+int64(i)), s.port, &c); err != nil {
					t.Fatal(err)
				}
			}
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		says(t, analyse(t, file.Bytes()), want)
	}
}

func TestTheSideWithMessagesNamesTheProtocol(t *testing.T) {
	var a Analyzer
	var d dissect.Dissector
	for _, s := range []step{send(0), ask(1, 1), stat(1, 1, 9)} {
		f := &capture.Frame{Port: s.port, VC: cell.SignallingVC(), Data: s.pdu.Append(nil), Protocol: []capture.Protocol{capture.SSCOP, capture.Q2931}[s.port]}
		d.Dissect(f)
		a.Add(f, &d)
	}
	says(t, a.Finish(capture.Stats{}), "VC 0/5: SSCOP", "not Q.2931")
}
