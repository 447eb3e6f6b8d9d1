package dissect

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
)

func TestNumbersAgreeWithFmt(t *testing.T) {
	var cached cachedColumn
	// Each half of a number is split on its own, so these cover every digit group.
	for i := range int64(10_000) {
		for _, n := range []int64{i, i*1e4 + 9999 - i, i * 1e4, i * i * 3} {
			got := string(fraction(column(append(decimal(nil, n), ' '), n, 6), i*i%1e6, 6))
			got = string(cached.append(cached.append([]byte(got), n, 7), n+1, 7))
			if want := fmt.Sprintf("%d %6d%06d%7d%7d", n, n, i*i%1e6, n, n+1); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}

func TestFramesInTextAndJSON(t *testing.T) {
	const (
		udp      = "4500001c 00000000 40110000 0a000001 0a000002 0035 0400 0008 0000"
		ethernet = "020000000002 020000000001"
	)
	for _, c := range []struct {
		frame      capture.Frame
		data       string
		text, json string
	}{
		{capture.Frame{Protocol: capture.SSCOP}, "00ffffff 00000002 00000004 00000005 00000001 00000040 0bffffff",
			"STAT N(PS)=1 N(R)=16777215 N(MR)=64 missing 16777215-1,4", `"sscop":{"type":"STAT","n_ps":1,"n_r":16777215,"n_mr":64,"list":[16777215,2,4,5]}`},
		{capture.Frame{Protocol: capture.SSCOP}, "1b5b324a 08000000", "SD N(S)=0  1b5b324a", `"sscop":{"type":"SD","n_s":0}}`},
		{capture.Frame{Protocol: capture.SSCOP}, "0a000000", "ERROR: SSCOP PDU of illegal length  0a000000", `"fault":"sscop_length"`},
		{capture.Frame{Protocol: capture.NNI}, "0000000a 00000000 03000000", "END source=user  SSCF-NNI proving not successful", `"sscf_nni":{"status":"proving not successful","code":10}`},
		{capture.Frame{Protocol: capture.NNI}, "83018000 50aabbcc 08000002", "SD N(S)=2  MTP-3b SCCP OPC=2 DPC=1 SLS=5", `"mtp3":{"service":"SCCP","si":3,"network":2,"opc":2,"dpc":1,"sls":5}`},
		{capture.Frame{Protocol: capture.Q2931}, "0903800001 4d80 0006 0880 0009 8091 00 48000001",
			"SD N(S)=1  Q.2931 RELEASE call 1; malformed: the lengths in the message do not add up", `"q2931":{"type":"RELEASE","call_ref":1,"from_callee":true,"elements":[{"error"`},
		{capture.Frame{Protocol: capture.Q2931, Err: aal5.ErrCRC}, "00000001 0a000006", "ERROR: wrong AAL5 CRC (cells: 0)", `"error":"wrong AAL5 CRC","fault":"crc","captured":8}`},
		{capture.Frame{OAM: &cell.OAM{Function: cell.Loopback, Request: true, Tag: 7, Path: true}}, "18", "OAM F4 end-to-end loopback request tag=7", `"function":"loopback","request":true,"tag":7,"location":"00`},
		{capture.Frame{Protocol: capture.LLC, Congested: true}, "aaaa03 0080c2 0007 0000" + ethernet + "0800" + udp,
			"LLC/SNAP  Ethernet 02:00:00:00:00:01 > 02:00:00:00:00:02  IPv4 10.0.0.1:53 > 10.0.0.2:1024 UDP  EFCI",
			`"ip":{"version":4,"src":"10.0.0.1","dst":"10.0.0.2","protocol":"UDP","src_port":53,"dst_port":1024}`},
		{capture.Frame{Protocol: capture.Ethernet}, "0000" + ethernet + "0806 0001 0800 0604 0001 020000000001 0a000001 000000000000 0a000002",
			"Ethernet 02:00:00:00:00:01 > 02:00:00:00:00:02  ARP who has 10.0.0.2, asks 10.0.0.1", `"arp":{"operation":1}`},
		{capture.Frame{Protocol: capture.LLC}, "fefe03 cf c021 0101 0004", "LLC 0xfefe  PPP LCP", `"ppp":{"protocol":49185}`},
		{capture.Frame{Protocol: capture.PPP}, "0021" + udp, "PPP  IPv4 10.0.0.1:53 > 10.0.0.2:1024 UDP", `"ppp":{"protocol":33},"ip"`},
		{capture.Frame{Protocol: capture.IP}, "4500", "malformed or cut short", `"protocol":"ip"}`},
	} {
		var d Dissector
		c.frame.Data, _ = hex.DecodeString(strings.ReplaceAll(c.data, " ", ""))
		d.Dissect(&c.frame)
		if got := string(d.AppendSummary(nil)); got != c.text {
			t.Errorf(" got %s\nwant %s", got, c.text)
		}
		if got := (&Printer{JSON: true}).AppendFrame(nil, &d); !json.Valid(got) || !strings.Contains(string(got), c.json) {
			t.Errorf(" got %swant %s", got, c.json)
		}
	}
}

func TestTimes(t *testing.T) {
	start := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for since, want := range map[time.Duration][2]string{
		0:                        {"   0.000000", "05.000000Z"},
		1234567890:               {"   1.234568", "06.234567890Z"},
		-1500 * time.Millisecond: {"  -1.500000", "03.500000Z"},
		-time.Second:             {"  -1.000000", "04.000000Z"},
		999999600:                {"   1.000000", "05.999999600Z"},
		100 * time.Hour:          {"360000.000000", "05.000000Z"},
	} {
		text, object := (&Printer{Start: start}).appendTime(nil, start.Add(since)), appendPlace(nil, start.Add(since), 0, 0, cell.VC{})
		if string(text) != want[0] || !strings.Contains(string(object), want[1]) {
			t.Errorf("%v: got %q and %s", since, text, object)
		}
	}
}
