package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/aim"
)

// addLineFlags adds the faults of an emulated line, but not its rate. What cfg
// holds are the defaults.
func addLineFlags(cmd *cobra.Command, cfg *cellemu.LineConfig) {
	flags := cmd.Flags()
	flags.Var((*probabilityFlag)(&cfg.Loss), "loss", "lose each cell with probability `P`, such as 0.01 or 1%")
	flags.Var((*probabilityFlag)(&cfg.Burst), "burst", "begin a run of lost cells at each cell with probability `P`")
	flags.IntVar(&cfg.BurstLength, "burst-length", 10, "the mean number of `CELLS` in such a run")
	flags.Var((*probabilityFlag)(&cfg.BER), "ber", "flip each bit with probability `P`, such as 1e-6")
	flags.Var((*probabilityFlag)(&cfg.Misinsert), "misinsert", "put a stray cell ahead of each cell with probability `P`")
	flags.Var((*probabilityFlag)(&cfg.Duplicate), "duplicate", "repeat each cell with probability `P`")
	flags.Var((*probabilityFlag)(&cfg.Reorder), "reorder", "let the next cell pass each cell with probability `P`")
	flags.DurationVar(&cfg.Delay, "delay", cfg.Delay, "one-way delay, such as 10ms")
	flags.DurationVar(&cfg.Jitter, "jitter", cfg.Jitter, "up to this much more delay; cells keep their order")
	flags.Var((*outagesFlag)(&cfg.Outages), "outage", "lose every cell during `AT[,FOR[,EVERY]]`, such as 10s,2s; may be repeated")
	flags.IntVar(&cfg.Queue, "queue", cfg.Queue, "drop cells when this many `CELLS` wait for the rate (default 100 ms of them, at least 8192)")
	flags.Uint64Var(&cfg.Seed, "seed", cfg.Seed, "the same `N` gives the same faults to the same cells")
}

type probabilityFlag float64

func (p *probabilityFlag) Set(s string) error {
	number, percent := strings.CutSuffix(s, "%")
	value, err := strconv.ParseFloat(number, 64)
	if percent {
		value /= 100
	}
	if err == nil && value >= 0 && value <= 1 {
		*p = probabilityFlag(value)
		return nil
	}
	return errors.New("want a probability from 0 to 1, or a percentage, such as 0.01 or 1%")
}

func (p *probabilityFlag) String() string { return fmt.Sprint(float64(*p)) }
func (p *probabilityFlag) Type() string   { return "probability" }

// A probabilitiesFlag is a list with commas. It may be repeated, and its first
// use replaces the default.
type probabilitiesFlag struct {
	values []float64
	given  bool
}

func (l *probabilitiesFlag) Set(s string) error {
	if !l.given {
		l.values, l.given = nil, true
	}
	for part := range strings.SplitSeq(s, ",") {
		var p probabilityFlag
		if err := p.Set(part); err != nil {
			return err
		}
		l.values = append(l.values, float64(p))
	}
	return nil
}

func (l *probabilitiesFlag) String() string {
	return strings.ReplaceAll(fmt.Sprint(l.values), " ", ",")
}

func (l *probabilitiesFlag) Type() string { return "probabilities" }

type outagesFlag []cellemu.Outage

func (o *outagesFlag) Set(s string) error {
	var times [3]time.Duration
	for i, part := range strings.SplitN(s, ",", len(times)) {
		var err error
		if times[i], err = time.ParseDuration(part); err != nil {
			return errors.New("want when it begins, how long it lasts and how often, such as 10s or 10s,2s or 10s,2s,1m")
		}
	}
	*o = append(*o, cellemu.Outage{At: times[0], For: times[1], Every: times[2]})
	return nil
}

func (o *outagesFlag) String() string { return "" }
func (o *outagesFlag) Type() string   { return "outage" }

type aimFlag []aim.Fault

func (a *aimFlag) Set(s string) error {
	if len(*a) == aim.MaxFaults {
		return fmt.Errorf("there can be at most %d", aim.MaxFaults)
	}
	f, err := aim.Parse(s)
	*a = append(*a, f)
	return err
}

func (a *aimFlag) String() string { return "" }
func (a *aimFlag) Type() string   { return "fault" }
