package script

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/atmstack/atmstack/sscop"
)

// run makes one attempt at a script, against a machine that echoes.
func run(t *testing.T, cfg sscop.Config, text []byte) Outcome {
	t.Helper()
	cases, err := new(Parser).Parse("t.script", text)
	if err != nil {
		t.Fatal(err)
	}
	outcome, err := echoSession(cfg).Run(cases[0])
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func echoSession(cfg sscop.Config) *Session {
	m, _ := sscop.NewPlain(cfg)
	return &Session{Patience: time.Second, Line: &Virtual{Device: m, Delay: time.Millisecond, User: func(time.Time) {
		for msg, ok := m.NextMessage(); ok; msg, ok = m.NextMessage() {
			_ = m.Send(msg.Data) // the scripts here never fill the queue
		}
	}}}
}

func TestSteps(t *testing.T) {
	const gaps = "connect;ignore USTAT;send SD N(S)=2 01;send SD N(S)=4 01;send POLL N(S)=7;"
	for text, want := range map[string]string{
		`connect;send SD "a # b";expect SD N(S)=0 "a # b"`:                                  "pass",
		`connect;< SD 0a 0b0c;> SD 0a0b...`:                                                 "pass",
		`connect;send SD "ab";expect SD "a"`:                                                `fail 4 expected SD "a", got SD N(S)=0 "ab"`,
		"send BGN;expect BGAK N(MR)=?w;send POLL;expect STAT N(MR)=2*$w-128":                "pass",
		"send BGN;expect BGAK N(MR)=1|5..127":                                               "fail 3 expected BGAK N(MR)=1|5..127, got BGAK N(MR)=128",
		"send hex 00000001 01000080;expect hex 00000000 02000080":                           "pass",
		"send BGN cut=4;expect *":                                                           "fail 3 expected *, got nothing for 1s",
		gaps + "expect STAT missing 0-1,3,5-6":                                              "pass",
		gaps + "expect STAT [0 2 3 * ?a $a+2];require $a == 5;require $segment == 3":        "pass",
		gaps + "expect STAT missing 0-1,3":                                                  "fail 7 expected STAT missing 0-1,3, got STAT N(PS)=1 N(R)=0 N(MR)=128 [0 2 3 4 5 7]",
		"connect;silence 1m":                                                                "pass",
		"connect;notice POLL;silence 1m":                                                    "fail 4 expected silence, got POLL N(S)=0 N(PS)=1",
		"connect;ignore POLL;expect END source=SSCOP within 8s":                             "pass",
		"connect;ignore POLL;expect END source=SSCOP within 6s":                             "fail 4 expected END source=SSCOP, got nothing for 6s",
		"connect;ignore POLL;silence 1m":                                                    "inconclusive 4 the device's timer ran out before the case was over",
		"connect;send SD 01;wait 1m;expect SD 01":                                           "pass",
		"connect;ignore SD;for $i = 1 to 300;send SD 01;end;send POLL;expect STAT N(R)=300": "pass",
		"for $i = 1 to 9;if $i == 3;break;else;let $n = $i;end;end;fail n is $n":            "fail 9 n is 2",
		"send END;either BGAK;fail no;or ENDAK;pass;end;fail no":                            "pass",
		"given expect BGN":                                                                  `inconclusive 2 could not reach "expect BGN": expected BGN, got nothing for 1s`,
		"let $n = 3;require $n >= 4":                                                        "inconclusive 3 the case needs $n >= 4, and has 3",
		"for $i = 0 to 2000000000;end":                                                      "inconclusive 2 the case has run too many steps",
		"define two A B;send {A};expect {B};end;two END | ENDAK;two END | BGN":              "fail 4 expected BGN, got ENDAK",
	} {
		o := run(t, sscop.Config{MaxSTAT: 3}, []byte("version 1\n"+strings.ReplaceAll(text, ";", "\n")))
		got := string(o.Verdict)
		if o.Verdict != Pass {
			got += fmt.Sprint(" ", o.Place.Line, " ", o.Reason())
		}
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  "1: a script begins with",
		"# x;send BGN":                      "2: a script begins with",
		"version 2":                         "1: this script is of version 2",
		"version 1;;sned BGN":               `3: "sned" is no step`,
		"version 1;BGN":                     "2: put send or expect before BGN",
		"version 1;send BGM":                `2: "BGM" is no PDU`,
		"version 1;send BGN N(SQ)=256":      "2: N(SQ): 256 is out of range",
		"version 1;send BGN N(SQ)=*":        "2: N(SQ): * stands for many",
		"version 1;send BGN N(SQ) = 1":      `2: "N(SQ)" is not pairs of hex digits`,
		"version 1;send SD N(S)=1 N(S)=2":   "2: N(S) is given twice",
		"version 1;send SD N(S)=$n":         "2: N(S): no earlier line sets $n",
		"version 1;send POLL 'x'":           "2: POLL carries no data",
		"version 1;send SD [1 2]":           "2: SD has no list",
		"version 1;send USTAT":              "2: a USTAT needs its gap",
		`version 1;send SD "x`:              "2: the text lacks its closing quote",
		"version 1;send SD \"\xe9\"":        "2: the text is not UTF-8",
		"version 1;send SD 0102...":         "2: data that ends in ...",
		"version 1;expect BGN within 5":     `2: "5" is no time`,
		"version 1;either BGN;or BGM;end":   `3: "BGM" is no PDU`,
		"version 1;if 1 < 2;case x;connect": "2: this if has no end",
		"version 1;connect;end":             "3: this end is out of place",
		"version 1;break":                   "2: this break is in no for",
		"version 1;case a;case b;connect":   "2: case a has no steps",
		"version 1;case a;pass;case a;pass": "4: there is already a case",
		"version 1;let $now = 1":            "2: $now is kept by the tester",
		"version 1;define a;a;end;a":        "3: definitions use one another",
		"version 1;define a X;end;a":        "4: a takes 1 arguments",
		"version 1;define a X;a {X}{X}{X}{X}{X}{X}{X}{X};end;a 1": "3: the script is too long",
	} {
		_, err := new(Parser).Parse("t", []byte(strings.ReplaceAll(text, ";", "\n")))
		if _, placed := errors.AsType[*Mistake](err); !placed || !strings.HasPrefix(err.Error(), "t:"+want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestFilesSavedOnWindows(t *testing.T) {
	const text = "\ufeffVersion 1\r\n# é\r\nCONNECT\r\nsend\tsd\u00a0n(s)=0  “é”\r\nexpect SD c3a9\r\nfail\r\n\x1a"
	var wide []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	for _, content := range [][]byte{[]byte(text), wide, wide[2:]} {
		if o := run(t, sscop.Config{}, content); o.Place.Line != 6 {
			t.Errorf("%v: %s", o.Place, o.Reason())
		}
	}
}

func TestMalformedForms(t *testing.T) {
	for text, want := range map[string]string{
		"POLL N(PS)=1 N(S)=6 extra=1": "00000000010a000006",
		"POLL N(PS)=1 N(S)=6 cut=4":   "0a000006",
		"SD N(S)=5 PL=3":              "c8000005",
		"BGN N(SQ)=1 reserved=1":      "ffffff0121000000",
		"STAT missing 2-3,6":          "0000000200000004000000060000000700000000000000000b000000",
	} {
		if got, err := new(Parser).Encode(text); hex.EncodeToString(got) != want {
			t.Errorf("%s: got %x, %v", text, got, err)
		}
	}
}

func FuzzScript(f *testing.F) {
	f.Add("define a X\nsend {X}\nend\nconnect\na SD fill=9\neither STAT [0 ... 5] within 1s\nor silence\nend")
	f.Add("given connect\nfor $i = 1 to 3\nsend USTAT missing 1-$i cut=4\nend\nrecord x = $now ms\nexpect ER N(SQ)=?n")
	f.Fuzz(func(_ *testing.T, text string) {
		cases, _ := new(Parser).Parse("t", []byte("version 1\n"+text))
		if !strings.Contains(strings.ToLower(text), "for") && len(cases) > 0 { // a loop may rightly take long
			_, _ = echoSession(sscop.Config{}).Run(cases[0])
		}
	})
}

// The engine and sscop have a codec each.
func FuzzCodecsAgree(f *testing.F) {
	f.Add([]byte{0xaa, 0, 0, 0, 0xc8, 0, 0, 5})
	f.Add([]byte{0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 9, 0x0b, 0, 0, 2})
	f.Fuzz(func(t *testing.T, b []byte) {
		var theirs sscop.PDU
		ours, err := decode(b), theirs.Decode(b)
		if delete(ours.fields, reserved); len(b) <= maxFrame && (err != nil) != (ours.name == "") || err == nil && string(ours.encode()) != string(theirs.Append(nil)) {
			t.Errorf("%s, but %v, %v", ours.text(nil), &theirs, err)
		}
	})
}
