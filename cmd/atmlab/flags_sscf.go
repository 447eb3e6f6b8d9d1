package main

import (
	"cmp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/stack"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// sscfFlags choose a coordination function, and hold its parameters and SSCOP's.
type sscfFlags struct {
	*sscopFlags
	kind      string
	nni       sscf.NNIConfig
	ansi      bool
	emergency bool
	nniOnly   []string
}

func addSSCFFlags(cmd *cobra.Command) *sscfFlags {
	f := new(sscfFlags)
	cmd.Flags().StringVar(&f.kind, "sscf", "uni", "the coordination function: uni, nni or none")
	completeWith(cmd, "sscf", "uni", "nni", "none")
	f.sscopFlags = addSSCOPFlags(cmd)

	c, itu, ansi := &f.nni, sscf.ITU(), sscf.ANSI()
	duration := func(p *time.Duration, name, usage string, itu, ansi time.Duration) {
		f.flags.DurationVar(p, name, 0, withDefaults("NNI: "+usage, itu, ansi, "ANSI"))
		f.positive, f.nniOnly = append(f.positive, name), append(f.nniOnly, name)
	}
	f.flags.BoolVar(&f.ansi, "ansi", false, "NNI: ANSI proving and point codes, not ITU")
	f.flags.BoolVar(&f.emergency, "emergency", false, "NNI: align without proving")
	duration(&c.T1, "t1", "pause between attempts to align", itu.T1, ansi.T1)
	duration(&c.T2, "t2", "limit on alignment", itu.T2, ansi.T2)
	duration(&c.T3, "t3", "time between proving PDUs; longer on a VC that this would more than half fill", itu.T3, ansi.T3)
	f.flags.IntVar(&c.N1, "n1", 0, withDefaults("NNI: PDUs in normal proving", itu.N1, ansi.N1, "ANSI"))
	f.flags.IntVar(&c.MaxNRP, "max-nrp", 0, withDefaults("NNI: retransmissions that proving tolerates", itu.MaxNRP, ansi.MaxNRP, "ANSI"))
	duration(&c.TimerNoCredit, "timer-no-credit", "time without credit that fails the link", itu.TimerNoCredit, ansi.TimerNoCredit)
	duration(&c.TimerRepeatRecovery, "timer-repeat-recovery", "two recoveries within this fail the link", itu.TimerRepeatRecovery, ansi.TimerRepeatRecovery)
	f.positive = append(f.positive, "n1")
	f.nniOnly = append(f.nniOnly, "ansi", "emergency", "n1", "max-nrp")
	return f
}

func completeWith(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// stack builds the chosen coordinator. Its error is wrong usage.
func (f *sscfFlags) stack() (s stack.Stack, err error) {
	if err := f.refuseZeros(); err != nil {
		return s, err
	}
	if i := slices.IndexFunc(f.nniOnly, f.flags.Changed); i >= 0 && f.kind != "nni" {
		return s, cli.Usagef("--%s needs --sscf nni", f.nniOnly[i])
	}
	defaults := sscop.DefaultConfig()
	s.Limits.Max = cmp.Or(f.given.MaxSDU, defaults.MaxSDU)
	s.TimerPoll = cmp.Or(f.given.TimerPoll, defaults.TimerPoll)
	switch f.kind {
	case "uni":
		s.Coordinator, err = sscf.NewUNI(f.given)
	case "none":
		s.Coordinator, err = sscop.NewPlain(f.given)
	case "nni":
		s.Limits.Min = sscf.StatusSize + 1
		s.TimerPoll = cmp.Or(f.given.TimerPoll, sscf.ITU().SSCOP.TimerPoll)
		s.NNI, err = f.newNNI()
		s.Coordinator = s.NNI
	default:
		return s, cli.Usagef("--sscf %q: want uni, nni or none", f.kind)
	}
	return s, cli.Usage(err)
}

func (f *sscfFlags) newNNI() (*sscf.NNI, error) {
	n, err := sscf.NewNNI(f.nniConfig())
	if err == nil {
		n.SetEmergency(f.emergency)
	}
	return n, err
}

func (f *sscfFlags) nniConfig() sscf.NNIConfig {
	cfg, preset := f.nni, sscf.ITU()
	if cfg.SSCOP = f.given; f.ansi {
		preset = sscf.ANSI()
	}
	if !f.flags.Changed("max-nrp") {
		cfg.MaxNRP = preset.MaxNRP
	}
	cfg.N1 = cmp.Or(cfg.N1, preset.N1)
	// A proving PDU is one cell, and proving should fill at most half of the VC.
	if spacing := f.vcRate().Duration(2); cfg.T3 == 0 && spacing > preset.T3 {
		cfg.T3 = spacing
		preset.T2 = max(preset.T2, 2*time.Duration(cfg.N1)*spacing)
	}
	cfg.T2, cfg.T3 = cmp.Or(cfg.T2, preset.T2), cmp.Or(cfg.T3, preset.T3)
	return cfg
}

// vcRate returns the rate that the bearer's flags give the VC. A mistake in them
// is reported when the bearer is opened.
func (f *sscfFlags) vcRate() cell.Rate {
	if qos, err := atmdev.ParseQoS(f.flags.Lookup("qos").Value.String()); err == nil {
		if peak := cmp.Or(qos.Send.PCR, qos.Send.MaxPCR, qos.Send.MinPCR); peak != 0 && peak != atmdev.LinkRate {
			return peak
		}
	}
	return *f.flags.Lookup("rate").Value.(textFlag).value.(*cell.Rate)
}
