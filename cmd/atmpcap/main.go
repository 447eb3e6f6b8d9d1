// Atmpcap decodes, sums up and converts captures of ATM cells and frames.
// Run "atmpcap --help" for its commands.
package main

import (
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// memoryGoal has the collector work harder before garbage takes the process
// past 50 MB.
const memoryGoal = 32 << 20

func main() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryGoal)
	}
	os.Exit(cli.Run(newRoot()))
}

func newRoot() *cobra.Command {
	root := newDecode()
	root.Use = "atmpcap FILE"
	root.Short = "Decode, sum up and convert captures of ATM cells and frames"
	root.Long = root.Short + ".\n\nWithout a command, atmpcap decodes.\n\n" + inputHelp
	root.Example = `  atmpcap call.erf
  atmpcap stats call.erf
  atmpcap report call.erf -o call.html
  atmpcap convert call.erf -o call.pcap
  tcpdump -i lo -U -w - udp port 5000 | atmpcap -`
	root.SuggestionsMinimumDistance = 2
	root.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) > 1 {
			if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
				return cli.Usagef("unknown command %q: did you mean %s?", args[0], near[0])
			}
		}
		return cli.Args("FILE")(cmd, args)
	}
	// Cobra offers only commands to a command that has some; files are wanted too.
	root.ValidArgsFunction = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	root.AddCommand(newDecode(), newStats(), newReport(), newConvert())
	return root
}
