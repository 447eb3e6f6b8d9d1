package trace

import (
	"bytes"
	"net"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/calltext"
	"github.com/atmstack/atmstack/internal/script"
)

type sink struct{ net.Conn }

func (sink) Write(b []byte) (int, error) { return len(b), nil }

func TestAPrintedPDUCanBePastedIntoAScript(t *testing.T) {
	parser := script.Parser{Message: calltext.Parse}
	for _, text := range []string{
		"BGN N(SQ)=1 N(MR)=128", "END source=SSCOP", "POLL N(S)=6 N(PS)=1", `SD N(S)=2 "a "b" c"`, "UD 00ff01",
		"STAT N(PS)=1 N(R)=2 N(MR)=9 [2 4 6 7]", "USTAT N(R)=2 N(MR)=9 [2 3]",
		"SD N(S)=1 Q.2931 STATUS call 5; call state: 10; cause: 30",
		"Q.2931 RESTART call 0; connection identifier: VC 1/40; restart indicator: 0",
	} {
		pdu, err := parser.Encode(text)
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if _, err := Conn(sink{}, Config{Out: &out}).Write(pdu); err != nil {
			t.Fatal(err)
		}
		heading, line, _ := strings.Cut(out.String(), "\n")
		printed := strings.TrimSpace(line[strings.Index(heading, "contents"):])
		again, err := parser.Encode(printed)
		if matches, _ := parser.Matcher(printed); err != nil || !bytes.Equal(again, pdu) || !matches(pdu) {
			t.Errorf("%s is printed as %s, which gives %x, %v", text, printed, again, err)
		}
	}
}
