package cli

import (
	"errors"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestExitStatus(t *testing.T) {
	results := map[string]error{"done": nil, "fail": errors.New("bad \x1b[2J\nnews"), "misuse": Usagef("no")}
	for args, want := range map[string]struct {
		status int
		stderr string
	}{
		"do done":        {0, ""},
		"do fail":        {1, "x: bad \\x1b[2J\nx: news\n"},
		"do misuse":      {2, "x: no\nRun 'x do --help' for usage.\n"},
		"do":             {2, "missing WHAT"},
		"do done extra":  {2, `unexpected argument "extra"`},
		"do done --no":   {2, "unknown flag"},
		"help do":        {0, ""},
		"help other":     {2, `no command is called "other"`},
		"completion bsh": {2, "unknown command"},
		"other":          {2, "unknown command"},
	} {
		var stderr strings.Builder
		root := &cobra.Command{Use: "x"}
		root.AddCommand(&cobra.Command{Use: "do", Args: Args("WHAT"), RunE: func(_ *cobra.Command, args []string) error { return results[args[0]] }})
		root.SetArgs(strings.Fields(args))
		root.SetErr(&stderr)
		root.SetOut(new(strings.Builder))
		if got := Run(root); got != want.status || !strings.Contains(stderr.String(), want.stderr) {
			t.Errorf("%s: status %d, %q", args, got, &stderr)
		}
	}
}

func TestPrintable(t *testing.T) {
	if got := Printable("é\t\r\x9b\u009b\u202e'"); got != "é\t\\r\\x9b\\u009b\\u202e'" {
		t.Errorf("got %q", got)
	}
}
