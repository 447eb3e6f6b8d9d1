package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/suite"
	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
)

type testCommand struct {
	bearer     *bearerFlags
	run, skip  regexpFlag
	list, json bool
	junit      string
	address    q2931.Addr
	patience   time.Duration

	results []suite.Result
	profile suite.Profile
}

func newTestCommand() *cobra.Command {
	c := &testCommand{address: suite.DefaultAddress()}
	cmd := &cobra.Command{
		Use:   "test BEARER [SCRIPT...]",
		Short: "Test the SSCOP and Q.2931 of the device at the far end",
		Long: `Test sends the device valid, malformed and inopportune PDUs, and judges its
answers. With no SCRIPT it runs the built-in suite. It resets the link for each
case and clears every call on it, so do not use it on a port that is in service.

A case fails only if it goes wrong the same way several times. One that cannot
reach its state is inconclusive. The exit status is 1 if a case fails, if none
passes, if the run is cut short, if part of the device stops working, or if a
case goes wrong too often to pass and the line's losses could be the cause.

` + bearerHelp,
		Example: `  atmlab link udp:5001:127.0.0.1:5002 --listen --echo --stay   # a device to try it on
  atmlab test udp:5002:127.0.0.1:5001 --skip timers

  atmlab test pvc:0.0.5 --run q2931/ --junit results.xml
  atmlab test pvc:0.0.5 mine.script --capture mine.pcap`,
		RunE: c.execute,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(&c.run, "run", "run only the cases whose names match `REGEXP`")
	flags.Var(&c.skip, "skip", "skip the cases whose names match `REGEXP`; the slow ones match timers")
	flags.BoolVar(&c.list, "list", false, "print the names of the cases, and run none; needs no BEARER")
	flags.BoolVar(&c.json, "json", false, "print one JSON object for each case")
	flags.StringVar(&c.junit, "junit", "", "also write the results to `FILE` as JUnit XML")
	flags.Var(textFlag{&c.address}, "address", "the `ADDRESS` to call: the device's own, or one behind it that answers")
	flags.DurationVar(&c.patience, "patience", suite.DefaultPatience, "how long the device may take to answer; later attempts allow up to four times that")
	c.bearer = addBearerFlags(cmd)
	return cmd
}

type regexpFlag struct{ re *regexp.Regexp }

func (f *regexpFlag) Type() string             { return "regexp" }
func (f *regexpFlag) String() string           { return "" }
func (f *regexpFlag) matches(name string) bool { return f.re != nil && f.re.MatchString(name) }

func (f *regexpFlag) Set(s string) (err error) {
	if f.re = nil; s != "" {
		f.re, err = regexp.Compile(s)
	}
	return err
}

func (c *testCommand) execute(cmd *cobra.Command, args []string) error {
	files := args
	if len(args) > 0 {
		if _, err := bearer.Parse(args[0]); err == nil || !c.list {
			files = args[1:]
		}
	} else if !c.list {
		return cli.Usagef("missing BEARER")
	}
	if c.patience <= 0 || c.patience > time.Hour {
		return cli.Usagef("--patience must be more than zero, and at most 1h")
	}
	cases, err := c.choose(files)
	if err != nil {
		return cli.Usage(err)
	}
	if c.list {
		return c.printNames(cmd.OutOrStdout(), cases)
	}
	b, err := c.bearer.start(args[0])
	if err != nil {
		return err
	}
	defer c.bearer.stop()
	var junit *os.File
	if c.junit != "" { // now, so that a wrong path does not cost a whole run
		if junit, err = os.Create(c.junit); err != nil {
			return err
		}
	}
	err = c.runOn(cmd, b, cases)
	counts := suite.Count(c.results)
	if err == nil && counts[script.Pass]+counts[script.Fail] == 0 {
		err = errors.New("no case reached a verdict")
	}
	if junit != nil {
		err = errors.Join(err, suite.WriteJUnit(junit, c.results, c.profile, err), junit.Close())
	}
	if n := counts[script.Fail]; n > 0 {
		err = errors.Join(err, fmt.Errorf("%d of %d cases failed", n, len(c.results)-counts[script.Skipped]))
	}
	return err
}

func (c *testCommand) choose(files []string) ([]*script.Case, error) {
	cases, err := suite.Load(c.address, files...)
	if err != nil {
		return nil, err
	} else if len(cases) == 0 {
		return nil, fmt.Errorf("there is no case in %s", strings.Join(files, " or "))
	}
	cases = slices.DeleteFunc(cases, func(one *script.Case) bool { return c.run.re != nil && !c.run.matches(one.Name) })
	if !slices.ContainsFunc(cases, func(one *script.Case) bool { return !c.skip.matches(one.Name) }) {
		return nil, errors.New("--run and --skip leave no case; --list alone shows them all")
	}
	return cases, nil
}

func (c *testCommand) printNames(out io.Writer, cases []*script.Case) error {
	var text strings.Builder
	for _, one := range cases {
		if !c.skip.matches(one.Name) {
			text.WriteString(cli.Printable(one.Name) + "\n")
		}
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func (c *testCommand) runOn(cmd *cobra.Command, b bearer.Bearer, cases []*script.Case) error {
	interrupt, stop := cli.Interruptible(cmd.Context())
	defer stop()
	ctx, cancel := context.WithCancelCause(cmd.Context())
	defer cancel(nil)
	context.AfterFunc(interrupt, func() { cancel(errors.New("interrupted")) })
	b.Protocol = capture.SSCOP
	vc, err := b.OpenVC(ctx)
	if err != nil {
		return err
	}
	defer vc.Close()

	var status atomic.Value
	status.Store("calling the device")
	hide := cli.ShowStatus(cmd.ErrOrStderr(), func() string { return status.Load().(string) })
	line := suite.NewLine(ctx, vc)
	runner := suite.NewRunner(line, c.patience)
	if err = runner.Contact(); errors.Is(err, script.ErrSilent) {
		err = fmt.Errorf("%w on %v: check the bearer, --vc, and that its signalling is on", err, b.Spec)
	} else if errors.Is(err, script.ErrReflected) {
		err = fmt.Errorf("%w on %v: the line or the VC is looped back, so there is no device to test", err, b.Spec)
	}
	for i := 0; i < len(cases) && err == nil; i++ {
		status.Store(fmt.Sprintf("%d of %d; %v; %s", i+1, len(cases), suite.Count(c.results), cli.Printable(cases[i].Name)))
		result := suite.Result{Name: cases[i].Name, Outcome: script.Outcome{Verdict: script.Skipped, Got: "by --skip"}}
		if !c.skip.matches(result.Name) {
			result, err = runner.Run(cases[i])
		}
		c.results = append(c.results, result)
		err = errors.Join(err, c.print(cmd.OutOrStdout(), result))
	}
	hide()
	if err == nil {
		err = runner.Finish()
	} else if len(c.results) > 0 {
		line.Abort()
		if left := len(cases) - len(c.results); left > 0 {
			err = errors.Join(err, fmt.Errorf("%d cases were not run", left))
		}
	}
	c.profile = runner.Profile
	return errors.Join(err, c.summarize(cmd))
}

func (c *testCommand) print(out io.Writer, r suite.Result) (err error) {
	if c.json {
		err = r.WriteJSON(out)
	} else if r.Verdict != script.Skipped {
		_, err = io.WriteString(out, r.Text())
	}
	return err
}

func (c *testCommand) summarize(cmd *cobra.Command) error {
	if len(c.results) == 0 {
		return nil
	}
	out, text := cmd.OutOrStdout(), "\n"+c.profile.Text()+"\n"
	if c.json {
		out = cmd.ErrOrStderr()
	}
	for _, r := range c.results {
		if r.Verdict == script.Fail {
			text += "failed: " + cli.Printable(r.Name) + "\n"
		}
	}
	_, err := fmt.Fprintf(out, "%s%v\n", text, suite.Count(c.results))
	return err
}
