package cell_test

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
)

func TestParseVC(t *testing.T) {
	for text, want := range map[string]cell.VC{
		"0/5": {VCI: 5}, "0.5": {VCI: 5}, "08/035": {VPI: 8, VCI: 35}, "4095/65535": {VPI: 4095, VCI: 65535},
	} {
		if got, err := cell.ParseVC(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "5", "/5", "0/", "4096/5", "0/65536", "-1/5", "0/+5", "0.0.5", "0/0x20"} {
		if got, err := cell.ParseVC(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestParseRate(t *testing.T) {
	for text, want := range map[string]cell.Rate{
		"20000cps": 20000, "2Mbps": 4716, "424 bps": 1, "64kbps": 150, "1.5Gbps": 3_537_735,
		"1.536Mbps": cell.T1, "1920kbps": cell.E1, "149.76Mbps": cell.OC3, "599.04Mbps": cell.OC12, "2396.16Mbps": cell.OC48,
		"OC3": cell.OC3, "max": cell.Unlimited, "4294967295cps": math.MaxUint32,
		"2Mbit/s": 4716, "2 Mb/s": 4716, "64 kbits/s": 150, "2mbit": 4716, "20000 cells/s": 20000, "1e6bit/s": 2358,
		"OC-3": cell.OC3, "OC-3c": cell.OC3, "stm1": cell.OC3, "STM-4": cell.OC12, "STM 16": cell.OC48, "DS-1": cell.T1,
		"33.92Mbit/s": 80000, "e3": 80000, "ds3": 96000, "T3": 96000,
	} {
		got, err := cell.ParseRate(text)
		if again, _ := cell.ParseRate(got.String()); got != want || again != want || err != nil {
			t.Errorf("%q: got %d and then %d, %v; want %d", text, got, again, err, want)
		}
	}
	for _, text := range []string{"", "100", "cps", "0cps", "-5cps", "423bps", "4294967296cps", "NaNcps", "infbps", "2MB", "oc5", "2MB/s", "2M", "2Tbit/s", "2,048kbit/s", "stm", "-"} {
		if got, err := cell.ParseRate(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestRateDuration(t *testing.T) {
	for _, test := range []struct {
		rate  cell.Rate
		cells int64
		want  time.Duration
	}{
		{cell.Unlimited, 1000, 0},
		{cell.OC3, 1, 2831},
		{cell.OC48, int64(cell.OC48) * 86400 * 365, 365 * 24 * time.Hour},
	} {
		if got := test.rate.Duration(test.cells); got != test.want {
			t.Errorf("%d cells at %v take %v, want %v", test.cells, test.rate, got, test.want)
		}
	}
}

func TestVCAndRateAsText(t *testing.T) {
	var v struct {
		VC   cell.VC
		Rate cell.Rate
	}
	const text = `{"VC":"1/32","Rate":"e1"}`
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatal(err)
	}
	for _, bad := range []string{`{"VC":"32"}`, `{"Rate":"32"}`} {
		if json.Unmarshal([]byte(bad), &v) == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
	if got, err := json.Marshal(v); string(got) != text || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}
