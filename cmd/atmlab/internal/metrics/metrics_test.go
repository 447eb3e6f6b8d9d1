package metrics

import (
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/arq"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/sscop"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func scrape(t *testing.T, s *Server) string {
	t.Helper()
	response := must(http.Get(s.URL))
	defer response.Body.Close()
	body := string(must(io.ReadAll(response.Body)))
	if response.StatusCode != http.StatusOK {
		t.Fatalf("%s: %s", response.Status, body)
	}
	return body
}

func TestParseAddr(t *testing.T) {
	for text, want := range map[string]string{
		"9464": "127.0.0.1:9464", ":9464": "127.0.0.1:9464", "[::1]:1": "[::1]:1", "0.0.0.0:9": "0.0.0.0:9",
		"localhost": "", "::1": "", "70000": "",
	} {
		if got, err := ParseAddr(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
}

func TestEverySourceAtOnce(t *testing.T) {
	s := must(Serve(must(ParseAddr("0"))))
	defer s.Close()

	// A frame goes from an endpoint into a switch, and comes back on another VC.
	near, far, _ := cellemu.NewLink(cellemu.LineConfig{}, cellemu.LineConfig{})
	sw, e := cellemu.NewSwitch(cellemu.SwitchConfig{}), must(cellemu.NewEndpoint(near, cellemu.EndpointConfig{}))
	defer sw.Close()
	defer e.Close()
	if err := sw.AddPort("a", far, cellemu.SwitchPortConfig{}); err != nil {
		t.Fatal(err)
	}
	out, back := must(e.Open(cell.VC{VCI: 32})), must(e.Open(cell.VC{VCI: 33}))
	must(sw.Connect(cellemu.CrossConnect{From: cellemu.SwitchVC{Port: "a", VC: out.VC()}, To: cellemu.SwitchVC{Port: "a", VC: back.VC()}}))
	must(out.Write(make([]byte, 100)))
	must(back.Read(make([]byte, 100)))
	udp := must(cellemu.DialUDP(0, strings.TrimSuffix(strings.TrimPrefix(s.URL, "http://"), "/metrics"), cellemu.UDPConfig{}))
	defer udp.Close()

	link := sscop.Stats{Errors: map[sscop.ErrorCode]uint64{sscop.Retransmission: 4}}
	link.PDUsSent[sscop.POLL] = 9
	s.AddSwitch(sw)
	s.AddLines("a", near.Stats)
	s.AddUDP("a", udp)
	s.AddDatagrams("b", func() uint64 { return 6 })
	s.AddSSCOP("a", func() sscop.Stats { return link })
	s.AddSSCOP("odd\"\n\xff", func() sscop.Stats { return sscop.Stats{Retransmissions: 2} })
	s.AddARQ("a", func() arq.Stats { return arq.Stats{Resent: 5} })
	remove := s.AddEndpoint("a", e)

	page := scrape(t, s)
	for _, want := range []string{
		`atm_vc_bytes_total{direction="out",port="a",vc="0/32"} 100`,
		`atm_vc_frames_total{direction="in",port="a",vc="0/33"} 1`,
		`atm_aal5_errors_total{error="crc",port="a"} 0`,
		`atm_line_cells_total{direction="in",port="a"} 3`,
		`atm_switch_vc_cells_total{direction="in",port="a",vc="0/32"} 3`,
		`atm_sscop_pdus_total{direction="out",port="a",type="POLL"} 9`,
		`atm_sscop_errors_total{code="V",port="a"} 4`,
		`atm_sscop_retransmissions_total{port="odd\"\n?"} 2`,
		`atm_udp_errors_total{error="wrong_source",port="a"} 0`,
		`atm_udp_errors_total{error="wrong_source",port="b"} 6`,
		`atm_arq_retransmissions_total{port="a"} 5`,
	} {
		if !strings.Contains(page, want+"\n") {
			t.Errorf("no line %s", want)
		}
	}
	doc := string(must(os.ReadFile("../../../../docs/metrics.md")))
	for _, name := range regexp.MustCompile(`# TYPE (atm_\w+)`).FindAllStringSubmatch(page, -1) {
		if !strings.Contains(doc, "`"+name[1]+"`") {
			t.Errorf("docs/metrics.md lacks %s", name[1])
		}
	}
	if remove(); strings.Contains(scrape(t, s), "atm_vc_") {
		t.Error("a removed source is still served")
	}
}
