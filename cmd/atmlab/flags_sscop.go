package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/sscf"
	"github.com/atmstack/atmstack/sscop"
)

// sscopFlags are SSCOP's timers and parameters. Those not given stay zero, which
// means the default of whichever SSCF is chosen.
type sscopFlags struct {
	flags    *pflag.FlagSet
	given    sscop.Config
	positive []string // the names of flags that must not be given as zero
}

func addSSCOPFlags(cmd *cobra.Command) *sscopFlags {
	f := &sscopFlags{flags: cmd.Flags()}
	f.flags.SortFlags = false
	c, uni, nni := &f.given, sscop.DefaultConfig(), sscf.ITU().SSCOP
	f.duration(&c.TimerCC, "timer-cc", "time between sendings of a BGN, END, RS or ER", uni.TimerCC, nni.TimerCC)
	f.duration(&c.TimerPoll, "timer-poll", "time between POLLs while data is unacknowledged", uni.TimerPoll, nni.TimerPoll)
	f.duration(&c.TimerKeepAlive, "timer-keep-alive", "time between POLLs after that, until one is answered", uni.TimerKeepAlive, nni.TimerKeepAlive)
	f.duration(&c.TimerIdle, "timer-idle", "time between POLLs on an idle link", uni.TimerIdle, nni.TimerIdle)
	f.duration(&c.TimerNoResponse, "timer-no-response", "time without a STAT that fails the link", uni.TimerNoResponse, nni.TimerNoResponse)
	f.number(&c.MaxCC, "max-cc", "sendings of a BGN, END, RS or ER before giving up", uni.MaxCC, nni.MaxCC)
	f.number(&c.MaxPD, "max-pd", "SDs between POLLs", uni.MaxPD, nni.MaxPD)
	f.number(&c.MaxSTAT, "max-stat", "list elements in one STAT; odd", uni.MaxSTAT, nni.MaxSTAT)
	f.number(&c.MaxSDU, "max-sdu", "k: bytes in the longest message, sent or received", uni.MaxSDU, nni.MaxSDU)
	f.number(&c.MaxUU, "max-uu", "j: bytes in the longest user-to-user data", uni.MaxUU, nni.MaxUU)
	f.number(&c.Window, "window", "messages that the peer may send ahead of the reader", uni.Window, nni.Window)
	f.number(&c.SendQueue, "send-queue", "messages that may wait for their first sending", uni.SendQueue, nni.SendQueue)
	f.number(&c.SendBuffer, "send-buffer", "bytes that may wait for acknowledgement", uni.SendBuffer, nni.SendBuffer)
	f.flags.BoolVar(&c.PollAfterResend, "poll-after-resend", false, "poll after the last waiting retransmission")
	f.flags.BoolVar(&c.Adaptive, "adaptive", false, "time POLLs by the measured round trip; works with any peer")
	f.duration(&c.MinTimerPoll, "min-timer-poll", "least time between adaptive POLLs", uni.MinTimerPoll, nni.MinTimerPoll)
	f.flags.BoolVar(&c.RTS, "rts", false, "1993 draft: act only on the first USTAT for an SD")
	f.flags.BoolVar(&c.DoubleUSTAT, "double-ustat", false, "1993 draft: send each USTAT twice; the peer needs --rts")
	f.flags.BoolVar(&c.USTATOnPoll, "ustat-on-poll", false, "1993 draft: send a USTAT when a POLL shows a gap; the peer needs --rts")
	return f
}

func (f *sscopFlags) duration(p *time.Duration, name, usage string, uni, nni time.Duration) {
	f.flags.DurationVar(p, name, 0, withDefaults(usage, uni, nni, "NNI"))
	f.positive = append(f.positive, name)
}

func (f *sscopFlags) number(p *int, name, usage string, uni, nni int) {
	f.flags.IntVar(p, name, 0, withDefaults(usage, uni, nni, "NNI"))
	f.positive = append(f.positive, name)
}

// withDefaults adds a flag's default to its usage, and another if it differs.
func withDefaults[T int | time.Duration](usage string, usual, other T, otherName string) string {
	if other == 0 || other == usual {
		return fmt.Sprintf("%s (default %v)", usage, usual)
	}
	return fmt.Sprintf("%s (default %v; %s %v)", usage, usual, otherName, other)
}

// config returns the parameters for a UNI or for no SSCF. Its error is wrong usage.
func (f *sscopFlags) config() (sscop.Config, error) {
	if err := f.refuseZeros(); err != nil {
		return f.given, err
	}
	return f.given, cli.Usage(f.given.Validate())
}

func (f *sscopFlags) refuseZeros() error {
	for _, name := range f.positive {
		if flag := f.flags.Lookup(name); flag.Changed && (flag.Value.String() == flag.DefValue || strings.HasPrefix(flag.Value.String(), "-")) {
			return cli.Usagef("--%s must be more than zero", name)
		}
	}
	return nil
}
