package main

import (
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

func TestProvingFollowsTheRate(t *testing.T) {
	for args, want := range map[string][2]time.Duration{
		"":                              {925 * time.Microsecond, 30 * time.Second},
		"--rate max":                    {925 * time.Microsecond, 30 * time.Second},
		"--rate e1 --ansi":              {925 * time.Microsecond, 120 * time.Second},
		"--rate 200cps":                 {10 * time.Millisecond, 30 * time.Second},
		"--rate 100cps":                 {20 * time.Millisecond, 40 * time.Second},
		"--qos cbr:pcr=100":             {20 * time.Millisecond, 40 * time.Second},
		"--rate 100cps --t3 1ms":        {time.Millisecond, 30 * time.Second},
		"--rate 100cps --t2 25s":        {20 * time.Millisecond, 25 * time.Second},
		"--rate 1000cps --ansi --n1 10": {2 * time.Millisecond, 120 * time.Second},
	} {
		cmd := new(cobra.Command)
		addBearerFlags(cmd)
		f := addSSCFFlags(cmd)
		if err := cmd.ParseFlags(strings.Fields(args)); err != nil {
			t.Fatal(err)
		}
		if cfg := f.nniConfig(); [2]time.Duration{cfg.T3, cfg.T2} != want {
			t.Errorf("%q: T3 %v and T2 %v, want %v", args, cfg.T3, cfg.T2, want)
		}
	}
}
