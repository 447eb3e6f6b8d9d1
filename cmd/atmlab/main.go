// Atmlab runs ATM signalling links, on kernel adapters and on emulated cells.
// Run "atmlab --help" for its commands.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/internal/cli"
)

func main() { os.Exit(cli.Run(newRoot())) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "atmlab",
		Short: "Run ATM signalling links, on kernel adapters and on emulated cells",
	}
	root.SetIn(cli.Stdin())
	root.AddCommand(
		newAdapterCommand(),
		newDevicesCommand(),
		newDemoCommand(),
		newLinkCommand(),
		newSimCommand(),
		newSwitchCommand(),
		newWireCommand(),
		newPingCommand(),
		newPerfCommand(),
		newCallCommand(),
		newAnswerCommand(),
		newBridgeCommand(),
		newTestCommand(),
		newRawCommand(),
	)
	return root
}
