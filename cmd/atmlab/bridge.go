package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bridge"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

type bridgeCommand struct {
	bearer    *bearerFlags
	config    bridge.Config
	addresses []string
	mac       string
	userSpace bool
	br2684    bool
}

func newBridgeCommand() *cobra.Command {
	var c bridgeCommand
	cmd := &cobra.Command{
		Use:   "bridge BEARER",
		Short: "Carry Ethernet or IP over a VC (RFC 2684), as a network interface",
		Long: `Make a network interface whose packets travel on one VC, and print its name.
The interface goes away when the command ends. Needs Linux and CAP_NET_ADMIN.

On a pvc: bearer the kernel's br2684 driver moves the packets. On any other, or
with --capture or --user-space, this command does, through TAP or TUN. Both ends
must agree on --routed and --vc-mux.

With --routed and no --vc-mux, the command answers the InATMARP requests of a
Classical IP peer. br2684 cannot, so it is then used only with --br2684.

` + bearerHelp,
		Example: `  atmlab bridge pvc:0.8.35 --address 192.0.2.1/24
  atmlab bridge udp:5000:127.0.0.1:5001 --vc 0/32 --routed --address 192.0.2.2/24`,
		Args: cli.Args("BEARER"),
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, args[0]) },
	}
	c.bearer = addBearerFlags(cmd)
	flags := cmd.Flags()
	flags.StringVar(&c.config.Name, "name", "", "the interface's `NAME` (default the first free one of nas0, nas1 ...)")
	flags.StringSliceVar(&c.addresses, "address", nil, "give the interface an IPv4 or IPv6 `ADDRESS/PREFIX`; may be repeated")
	flags.IntVar(&c.config.MTU, "mtu", bridge.DefaultMTU, "the interface's MTU, in `BYTES`")
	flags.StringVar(&c.mac, "mac", "", "the interface's Ethernet `ADDRESS` (default random, or the adapter's ESI under br2684)")
	flags.BoolVar(&c.config.Routed, "routed", false, "carry IP packets, not Ethernet frames")
	flags.BoolVar(&c.config.VCMux, "vc-mux", false, "leave out the LLC header (VC multiplexing)")
	flags.BoolVar(&c.userSpace, "user-space", false, "use TAP or TUN even on a pvc: bearer")
	flags.BoolVar(&c.br2684, "br2684", false, "use br2684 on a pvc: bearer even with --routed, and leave InATMARP unanswered")
	cmd.MarkFlagsMutuallyExclusive("br2684", "user-space")
	flags.BoolVar(&c.bearer.options.Listen, "listen", false, "on an svc: bearer, take a call instead of placing one")
	return cmd
}

func (c *bridgeCommand) parse() (err error) {
	for _, text := range c.addresses {
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return fmt.Errorf("--address %q: want an address with its prefix length, such as 192.0.2.1/24", text)
		}
		c.config.Addresses = append(c.config.Addresses, prefix)
	}
	if c.mac != "" {
		if c.config.MAC, err = net.ParseMAC(c.mac); err != nil {
			return fmt.Errorf("--mac %q: want six bytes, such as 02:00:00:00:00:01", c.mac)
		}
	}
	return c.config.Check()
}

func (c *bridgeCommand) run(cmd *cobra.Command, arg string) error {
	if err := c.parse(); err != nil {
		return cli.Usage(err)
	}
	b, err := c.bearer.start(arg)
	if err != nil {
		return err
	}
	defer c.bearer.stop()
	ctx, stop := cli.Interruptible(cmd.Context())
	defer stop()

	b.Protocol = bridgeProtocol(c.config.Encapsulation)
	vc, err := b.OpenVC(ctx)
	if err != nil {
		return err
	}
	link, mover, err := c.open(b, vc)
	if err != nil {
		vc.Close()
		return err
	}
	defer b.Metrics.Add(func(s metrics.Scope) { bridgeMetrics(s.With("interface", link.Name()), link.Stats()) })()
	_, printErr := fmt.Fprintln(cmd.OutOrStdout(), link.Name())
	if printErr != nil {
		stop() // whoever waits for the name would never have it
	}
	b.Logger.Info(fmt.Sprintf("%s is up: %v, MTU %d, through %s", link.Name(), c.config.Encapsulation, c.config.MTU, mover))

	err = link.Run(ctx)
	s := link.Stats()
	b.Logger.Info(fmt.Sprintf("%s is removed: packets sent %d (and %d dropped), received %d (and %d dropped)",
		link.Name(), s.Sent, s.NotSent, s.Received, s.NotReceived))
	if s.Overflowed > 0 {
		b.Logger.Warn(fmt.Sprintf("%d more packets were dropped in the interface's queue, for coming faster than the VC took them", s.Overflowed))
	}
	return errors.Join(printErr, err)
}

// open makes the interface, and names what moves its packets.
func (c *bridgeCommand) open(b bearer.Bearer, vc net.Conn) (link bridge.Bridge, mover string, err error) {
	mover = "TAP"
	if c.config.Routed {
		mover = "TUN"
	}
	if socket, ok := vc.(*atmdev.Conn); ok {
		if limit := socket.QoS().Send.MaxSDU; limit < c.config.MaxFrame() {
			return nil, "", fmt.Errorf("an MTU of %d needs frames of %d bytes, and the VC's limit is %d: lower --mtu, or raise sdu= in --qos if the driver allows",
				c.config.MTU, c.config.MaxFrame(), limit)
		}
		if b.Kind == bearer.PVC && !c.userSpace && (c.br2684 || !c.config.AnswersInATMARP()) {
			link, err = bridge.InKernel(socket, c.config)
			if !errors.Is(err, bridge.ErrNoBR2684) && !errors.Is(err, bridge.ErrBR2684MTU) {
				return link, "br2684", err
			}
			b.Logger.Warn("using "+mover+" instead of br2684", "error", err)
		}
	}
	c.config.Foreign = func(frame []byte, e bridge.Encapsulation, known bool) { bridgeWarn(b.Logger, frame, e, known) }
	c.config.Unanswered = func(asker netip.Addr) {
		b.Logger.Warn("a Classical IP peer asks for this end's address, and will stop sending without one in its subnet: give --address", "peer", asker)
	}
	link, err = bridge.InUserSpace(vc, c.config)
	return link, mover, err
}

func bridgeWarn(log *slog.Logger, frame []byte, e bridge.Encapsulation, known bool) {
	if known {
		log.Warn(fmt.Sprintf("dropping frames that are %v; to take them, use --routed=%t --vc-mux=%t", e, e.Routed, e.VCMux))
	} else {
		log.Warn(fmt.Sprintf("dropping frames that hold neither Ethernet nor IP; the first began % .10x", frame))
	}
}

func bridgeProtocol(e bridge.Encapsulation) capture.Protocol {
	switch {
	case !e.VCMux:
		return capture.LLC
	case e.Routed:
		return capture.IP
	}
	return capture.Ethernet
}

func bridgeMetrics(s metrics.Scope, stats bridge.Stats) {
	s.Counters("bridge_packets", "Packets carried between the interface and its VC.", "direction",
		map[string]uint64{"out": stats.Sent, "in": stats.Received})
	s.Counters("bridge_dropped_packets", "Packets that the VC or the interface could not take.", "direction",
		map[string]uint64{"out": stats.NotSent + stats.Overflowed, "in": stats.NotReceived})
}
