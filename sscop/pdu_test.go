package sscop

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/internal/script"
)

var wireForms = map[string]string{
	"BGN N(SQ)=1 N(MR)=128":                "00000001 01000080",
	"BGAK N(MR)=64 'ab'":                   "61620000 00000000 82000040",
	"END source=SSCOP":                     "00000000 13000000",
	"END source=user 'abc'":                "61626300 00000000 43000000",
	"ENDAK":                                "00000000 04000000",
	"RS N(SQ)=255 N(MR)=1 'abcd'":          "61626364 000000ff 05000001",
	"RSAK N(MR)=2":                         "00000000 06000002",
	"BGREJ 'a'":                            "61000000 00000000 c7000000",
	"SD N(S)=5 aa":                         "aa000000 c8000005",
	"SD N(S)=16777215":                     "08ffffff",
	"ER N(SQ)=3 N(MR)=4":                   "00000003 09000004",
	"POLL N(S)=6 N(PS)=1":                  "00000001 0a000006",
	"STAT N(PS)=1 N(R)=2 N(MR)=66":         "00000001 00000042 0b000002",
	"STAT N(PS)=2 N(R)=2 N(MR)=66 [2 4 6]": "00000002 00000004 00000006 00000002 00000042 0b000002",
	"USTAT N(R)=2 N(MR)=66 [2 4]":          "00000002 00000004 00000042 0c000002",
	"UD 'a'":                               "61000000 cd000000",
	"MD 'a'":                               "61000000 ce000000",
	"ERAK N(MR)=7":                         "00000000 0f000007",
}

func unhex(t testing.TB, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// The engine has a codec of its own, so this also checks each against the other.
func TestWireForms(t *testing.T) {
	for text, wire := range wireForms {
		want := unhex(t, wire)
		if got, err := new(script.Parser).Encode(text); !bytes.Equal(got, want) {
			t.Errorf("the engine encodes %s as %x, %v", text, got, err)
		}
		var p PDU
		if err := p.Decode(want); err != nil || !bytes.Equal(p.Append(nil), want) {
			t.Errorf("%s decodes with %v, and encodes as %x", text, err, p.Append(nil))
		}
		data := quote(p.Data)
		if p.Data = nil; p.String()+strings.Replace(data, "'\xaa'", "aa", 1) != text {
			t.Errorf("%s decodes as %v%s", wire, &p, data)
		}
	}
}

func TestReservedBitsAreNotChecked(t *testing.T) {
	var p PDU
	if err := p.Decode(unhex(t, "ff000001 fa000006")); err != nil || p.String() != "POLL N(S)=6 N(PS)=1" {
		t.Errorf("got %v, %v", &p, err)
	}
}

func TestIllegalLengths(t *testing.T) {
	for _, wire := range []string{
		"", "080000", "00 08000000", "48000000", "01000000", "00000000 41000000", "06000000", "00000000 00000000 0a000000",
		"00000000 0b000000", "00000000 00000000 0c000000", "00000000 00000000 00000000 00000000 0c000000",
		strings.Repeat("00", 65532) + "08000000",
	} {
		if err := new(PDU).Decode(unhex(t, wire)); !errors.Is(err, ErrPDULength) {
			t.Errorf("%.60s: got %v", wire, err)
		}
	}
	if err := new(PDU).Decode(make([]byte, 8)); !errors.Is(err, ErrPDUType) {
		t.Errorf("type 0: got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, wire := range wireForms {
		f.Add(unhex(f, wire))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var p, again PDU
		if p.Decode(b) != nil {
			return
		}
		wire := p.Append(nil)
		if err := again.Decode(wire); err != nil || again.String() != p.String() || !bytes.Equal(again.Data, p.Data) {
			t.Fatalf("%x is %v, but that encodes as %x", b, &p, wire)
		}
		if len(wire) != len(b) {
			t.Fatalf("%d bytes encode again as %d", len(b), len(wire))
		}
	})
}

func TestValidateNamesEachFault(t *testing.T) {
	for want, cfg := range map[string]Config{
		"MaxSTAT is 4, but must be odd": {MaxSTAT: 4},
		"MaxSTAT is 1":                  {MaxSTAT: 1},
		"Window is 16777216":            {Window: 1 << 24},
		"MaxSDU is 65529":               {MaxSDU: 65529},
		"MaxUU is 65525":                {MaxUU: 65525},
		"the length of UU is 2":         {MaxUU: 1, UU: []byte("ab")},
		"TimerCC is -1ns":               {TimerCC: -1},
		"longer than TimerPoll":         {TimerPoll: 8e9},
	} {
		if _, err := NewMachine(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
