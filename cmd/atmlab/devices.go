package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func newDevicesCommand() *cobra.Command {
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "devices",
		Short: "List the Linux kernel's ATM adapters, their VCs and counters",
		Args:  cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if watch {
				return devicesWatch(cmd, asJSON)
			}
			adapters, err := atmdev.Adapters()
			switch {
			case err != nil:
				return err
			case asJSON:
				return json.NewEncoder(cmd.OutOrStdout()).Encode(devicesJSON(adapters))
			case len(adapters) == 0:
				newNoticeLogger(cmd).Info(`the kernel has no ATM adapter; "atmlab adapter" makes a virtual one`)
			}
			out := bufio.NewWriter(cmd.OutOrStdout()) // which keeps the first error
			for _, a := range adapters {
				devicesPrint(out, a)
			}
			return out.Flush()
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array; with --watch, one object per line")
	cmd.Flags().BoolVar(&watch, "watch", false, "until Ctrl-C, print a line when an adapter comes or goes, or its carrier does")
	return cmd
}

func devicesPrint(w io.Writer, a atmdev.Adapter) {
	line := func(format string, args ...any) { fmt.Fprintln(w, cli.Printable(fmt.Sprintf(format, args...))) }
	rate := "rate unknown"
	if a.Rate != 0 {
		rate = fmt.Sprintf("%d cells/s", a.Rate)
	}
	line("adapter %d: %s, ESI %v, %s, %s", a.Number, a.Driver, cmp.Or(a.ESI.String(), "unknown"), rate, map[bool]string{true: "carrier", false: "no carrier"}[a.Carrier])
	for _, addr := range a.Addresses {
		line("  address  %v", addr)
	}
	counters := func(unit string, c atmdev.Counters) {
		line("  %-7s  %d sent (%d errors), %d received (%d errors, %d dropped)", unit, c.Sent, c.SendErrors, c.Received, c.ReceiveErrors, c.Dropped)
	}
	if !slices.Contains(a.Unknown, "counters") {
		counters("frames", a.AAL5)
	}
	if a.AAL0 != (atmdev.Counters{}) {
		counters("cells", a.AAL0)
	}
	for _, vc := range a.VCs {
		switch {
		case !vc.Switched:
			line("  pvc      %v  %s,%s", vc.VC, vc.Class, vc.AAL)
		case vc.Remote.IsValid():
			line("  svc      %v  with %v", vc.VC, vc.Remote)
		default:
			line("  svc      %v", vc.VC)
		}
	}
	if len(a.Unknown) > 0 {
		line("  this kernel does not give: %s", strings.Join(a.Unknown, ", "))
	}
}

func devicesWatch(cmd *cobra.Command, asJSON bool) error {
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()
	for change, err := range atmdev.Watch(ctx) {
		if err != nil {
			return err
		}
		if a, now := change.Adapter, time.Now(); asJSON {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(devicesChange{now.UTC(), change.Kind.String(), a.Number, a.Driver, a.Carrier})
		} else {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s adapter %d (%s): %v\n", now.Format(time.TimeOnly), a.Number, cli.Printable(a.Driver), change.Kind)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// The keys of --json.
type (
	devicesChange struct {
		Time    time.Time `json:"time"`
		Event   string    `json:"event"`
		Number  int       `json:"number"`
		Driver  string    `json:"driver"`
		Carrier bool      `json:"carrier"`
	}
	devicesAdapter struct {
		Number    int             `json:"number"`
		Driver    string          `json:"driver"`
		ESI       string          `json:"esi"`
		Rate      uint32          `json:"cells_per_second"`
		Carrier   bool            `json:"carrier"`
		Addresses []string        `json:"addresses"`
		AAL5      devicesCounters `json:"aal5"`
		AAL0      devicesCounters `json:"aal0"`
		VCs       []devicesVC     `json:"vcs"`
		Unknown   []string        `json:"unknown,omitempty"`
	}
	devicesCounters struct {
		Sent          uint32 `json:"sent"`
		SendErrors    uint32 `json:"send_errors"`
		Received      uint32 `json:"received"`
		ReceiveErrors uint32 `json:"receive_errors"`
		Dropped       uint32 `json:"dropped"`
	}
	devicesVC struct {
		VPI      uint16 `json:"vpi"`
		VCI      uint16 `json:"vci"`
		Switched bool   `json:"switched"`
		AAL      string `json:"aal,omitempty"`
		Class    string `json:"class,omitempty"`
		Remote   string `json:"remote,omitempty"`
	}
)

func devicesJSON(adapters []atmdev.Adapter) []devicesAdapter {
	list := []devicesAdapter{} // empty lists are [], not null
	for _, a := range adapters {
		out := devicesAdapter{
			a.Number, a.Driver, a.ESI.String(), uint32(a.Rate), a.Carrier,
			[]string{}, devicesCounters(a.AAL5), devicesCounters(a.AAL0), []devicesVC{}, a.Unknown,
		}
		for _, addr := range a.Addresses {
			out.Addresses = append(out.Addresses, addr.String())
		}
		for _, vc := range a.VCs {
			out.VCs = append(out.VCs, devicesVC{vc.VC.VPI, vc.VC.VCI, vc.Switched, vc.AAL, vc.Class, vc.Remote.String()})
		}
		list = append(list, out)
	}
	return list
}
