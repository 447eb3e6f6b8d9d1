package host

import (
	"fmt"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
)

func TestWhatASetupAsksFor(t *testing.T) {
	peaks := func(forward, backward int) string {
		return fmt.Sprintf("forward peak %d cells/s, backward peak %d cells/s", forward, backward)
	}
	const vbr = "peak 5208 cells/s, sustainable 2604 cells/s, bursts of 200 cells"
	e1 := int(cell.E1)
	for _, c := range []struct {
		Request
		text, want string
	}{
		{text: "", want: peaks(e1, e1) + ", best effort BCOB-X, point"},
		{Request{CBR: true, OneWay: true}, "", peaks(e1, 0) + " BCOB-X, CBR"},
		{text: "cbr:pcr=2Mbps", want: peaks(5208, 5208) + " BCOB-X, CBR"},
		{text: "cbr:min_pcr=1,max_pcr=3,tx:pcr=2", want: peaks(2, 3)},
		{text: "cbr:min_pcr=7,max_pcr=max,rx:pcr=max", want: peaks(7, e1)},
		{text: "ubr:pcr=9,tx:sdu=500,rx:none", want: "500 bytes forward and 1000 backward " + peaks(9, 0)},
		{text: "vbr:pcr=2Mbps,scr=1Mbps,mbs=200", want: "forward " + vbr + ", backward " + vbr + " BCOB-X, non-real-time VBR, point to point] for ubr:pcr=2mbps"},
		{text: "RT-VBR,aal5:tx:scr=1Mbps,pcr=2Mbps,mbs=200,rx:none", want: vbr + ", backward peak 0 cells/s BCOB-X, real-time VBR"},
		{text: "vbr", want: "VBR needs scr and mbs"},
		{text: "vbr:scr=1,tx:mbs=1", want: "VBR needs scr and mbs"},
		{text: "vbr:pcr=1,scr=2,mbs=1", want: "scr is above the peak"},
		{text: "vbr:scr=fast", want: `QoS "vbr:scr=fast": scr: rate "fast"`},
		{text: "vbr:mbs=-1", want: "mbs must be"},
		{text: "vbr:cdv=1", want: `QoS "vbr:cdv=1": unknown parameter`},
		{text: "cbr:scr=1", want: "VBR is written as in"},
		{text: "abr:pcr=1Mbps", want: "cannot ask for ABR"},
		{text: "ubr,aal0", want: "only AAL5"},
		{text: "vbr,aal0:scr=1,mbs=1", want: "only AAL5"},
		{text: "cbr:pcr=20Mcps", want: "a SETUP can say at most"},
		{Request{CBR: true}, "vbr:scr=1,mbs=1", "not both"},
		{Request{OneWay: true}, "ubr:tx:none", "both directions"},
	} {
		c.SDU = 1000
		kernel, err := c.SetQoS(c.text)
		got := fmt.Sprint(err)
		if err == nil {
			values, err := c.Values(bearer.Bearer{Spec: bearer.Spec{Kind: bearer.UDP}, Rate: cell.E1})
			got = fmt.Sprint(values, " for ", kernel, err)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%q gave %s\nwant %s", c.text, got, c.want)
		}
	}
}
