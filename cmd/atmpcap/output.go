package main

import (
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/cmd/atmpcap/internal/outfile"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// outputName adds the ways to name an output, and returns how to learn it: from
// -o or a second argument, or else "-" if standard output is not a terminal.
func outputName(cmd *cobra.Command) func(args []string) (string, error) {
	flag := cmd.Flags().StringP("output", "o", "", "write to this `FILE`; \"-\" is standard output")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) > 1 && *flag == "" {
			return cli.Args("FILE", "OUTPUT")(cmd, args)
		}
		return cli.Args("FILE")(cmd, args)
	}
	return func(args []string) (string, error) {
		switch {
		case len(args) > 1:
			return args[1], nil
		case *flag != "":
			return *flag, nil
		case cli.IsTerminal(cmd.OutOrStdout()):
			return "", cli.Usagef("say where to write, with -o FILE")
		}
		return "-", nil
	}
}

// writeOutput calls write, and leaves any file of that name as it was unless
// write succeeds.
func writeOutput(in *input, name string, write func(io.Writer) error) error {
	if name == "-" {
		return write(in.cmd.OutOrStdout())
	}
	if f, ok := in.file.(*os.File); ok {
		source, _ := f.Stat()
		if target, err := os.Stat(name); err == nil && target.Mode().IsRegular() && os.SameFile(source, target) {
			return cli.Usagef("%s is the capture itself: give the output another name", name)
		}
	}
	out, err := outfile.Create(name)
	if err != nil {
		return err
	}
	defer out.Discard()
	signals, done := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	defer close(done)
	// A read from a pipe cannot be interrupted, so the process ends from here.
	go func() {
		select {
		case <-signals:
			out.Discard()
			fmt.Fprintf(in.cmd.ErrOrStderr(), "\natmpcap: interrupted; %s was not written\n", cli.Printable(name))
			os.Exit(1)
		case <-done:
		}
	}()
	if err := write(out); err != nil {
		return err
	}
	return out.Commit()
}
