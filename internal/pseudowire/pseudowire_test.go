package pseudowire

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

func TestIDs(t *testing.T) {
	for _, c := range []struct {
		cut  func([]byte) (ID, []byte, bool)
		in   string
		want ID
	}{
		{CutLabels, "000641ff 61", 100}, {CutLabels, "003e80ff 000641ff 61", 100}, {CutLabels, "000021ff 61", 0}, {CutLabels, "000640ff 61", 0},
		{CutLabels, strings.Repeat("003e80ff", MaxLabels) + "000641ff 61", 0},
		{CutSession, "00000007 61", 7}, {CutSession, "00000000 61", 0},
		{CutUDPSession, "00030000 00000007 61", 7}, {CutUDPSession, "c8030000 00000007 61", 0}, {CutUDPSession, "00030000 00", 0},
	} {
		if id, rest, ok := c.cut(unhex(c.in)); ok != (c.want != 0) || ok && (id != c.want || string(rest) != "a") {
			t.Errorf("%s: got %d, %x, %v", c.in, id, rest, ok)
		}
	}
}

func TestParse(t *testing.T) {
	cell := strings.Repeat("00", CellSize)
	mpls, l2tp := Layout{Carrier: MPLS, Mode: SDUs, Control: true}, Layout{Carrier: L2TP, Mode: SDUs, Cookie: 4, Control: true}
	for _, c := range []struct {
		layout   Layout
		in, want string
	}{
		{Layout{}, cell + cell, "#0 cells 104"},
		{Layout{Control: true}, "00380009" + cell, "#9 cells 52"},
		{Layout{Control: true}, "10000000" + cell, ""},
		{Layout{}, cell + "00", ""},
		{mpls, "07060102 6162 0000", "#258 SDU 2 true true 1"},
		{mpls, "00090000 6162", ""},
		{mpls, "00030000 6162", ""},
		{mpls, "08000000" + cell, "#0 cells 52"},
		{mpls, "08000000 6162", ""},
		{l2tp, "c0c0c0c0 42010203 6162", "#66051 SDU 2 false true 0"},
		{l2tp, "c0c0c0c0 60000001 6162", ""},
	} {
		b, got := unhex(c.in), ""
		if p, ok := c.layout.Parse(b, len(b)); ok && p.IsCells {
			got = fmt.Sprintf("#%d cells %d", p.Sequence, len(p.Data))
		} else if ok {
			got = fmt.Sprintf("#%d SDU %d %v %v %d", p.Sequence, len(p.Data), p.Congested, p.CLP, p.UU)
		}
		if got != c.want {
			t.Errorf("%+v, %.24s: got %q, want %q", c.layout, c.in, got, c.want)
		}
	}
}

func TestCellLayout(t *testing.T) {
	for carrier, want := range map[Carrier][]int{MPLS: {52, 56, 104}, L2TP: {52, 56, 60, 64, 104}} {
		var got []int
		for length := range 105 {
			if l, ok := CellLayout(carrier, length); ok {
				if p, ok := l.Parse(bytes.Repeat([]byte{0}, length), length); ok && len(p.Data) == length/CellSize*CellSize {
					got = append(got, length)
				}
			}
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("carrier %d: %v", carrier, got)
		}
	}
}
