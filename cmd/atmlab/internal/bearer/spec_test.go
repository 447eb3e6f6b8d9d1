package bearer

import (
	"strings"
	"testing"
)

var goodSpecs = map[string]Spec{
	"udp:5000:127.0.0.1:5001":      {UDP, 5000, "127.0.0.1:5001"},
	"udp:1:lab-2.example:65535":    {UDP, 1, "lab-2.example:65535"},
	"udp:5000:[::1]:5001":          {UDP, 5000, "[::1]:5001"},
	"udp:5000:0:0::1:5001":         {UDP, 5000, "[::1]:5001"},
	"udp:5000:[fe80::1%eth0]:5001": {UDP, 5000, "[fe80::1%eth0]:5001"},
	"sscop-udp:7:localhost:08":     {SSCOPUDP, 7, "localhost:8"},
	"udp:5000:127.0.0.1:*":         {UDP, 5000, "127.0.0.1:*"},
	"sscop-udp:5000:::1:*":         {SSCOPUDP, 5000, "[::1]:*"},
	"pvc:0.5":                      {PVC, 0, "0.5"},
	"pvc:1.8.35":                   {PVC, 0, "1.8.35"},
}

func TestParse(t *testing.T) {
	for text, want := range goodSpecs {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%s: got %#v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"":                         "want udp:LPORT:HOST:RPORT, sscop-udp",
		"tcp:1:localhost:2":        "want udp:LPORT:HOST:RPORT, sscop-udp",
		"udp:127.0.0.1:5001":       "a part is missing; want udp:LPORT",
		"sscop-udp":                "such as sscop-udp:5000",
		"udp:0:127.0.0.1:5001":     `"0" is not a port`,
		"udp:5000:127.0.0.1:70000": `"70000" is not a port`,
		"udp:5000::5001":           `"" is not a host`,
		"udp:5000:[::1:5001":       "is not a host",
		"udp:1:a:2:b:3":            "is not a host",
		"udp:5000:0.0.0.0:5001":    "HOST is the peer",
		"udp:*:127.0.0.1:5001":     `"*" is not a port`,
		"udp:5000:*:5001":          `"*" is not a host`,
		"pvc:":                     "pvc:",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range goodSpecs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil {
			if again, err := Parse(s.String()); again != s {
				t.Errorf("%q printed as %q, which reads as %#v, %v", text, s, again, err)
			}
		}
	})
}
