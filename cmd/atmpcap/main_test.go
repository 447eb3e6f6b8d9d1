package main

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cmd/internal/cli"
	"github.com/atmstack/atmstack/internal/testenv"
)

type result struct {
	stdout, stderr string
	status         int
}

func run(stdin io.Reader, args ...string) result {
	var stdout, stderr strings.Builder
	root := newRoot()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	status := cli.Run(root)
	return result{stdout.String(), stderr.String(), status}
}

func atmpcap(t *testing.T, args ...string) string {
	t.Helper()
	r := run(nil, args...)
	if r.status != 0 {
		t.Fatalf("atmpcap %s: status %d\n%s", strings.Join(args, " "), r.status, r.stderr)
	}
	return r.stdout
}

// An object is a line of --json.
type object struct {
	Frame, Port, VPI, VCI, Length int
	Time, Error, Payload          string
	SSCOP                         map[string]any
	Q2931                         map[string]any
	IP                            struct{ Src, Dst, Protocol string }
}

func decodeJSON(t *testing.T, args ...string) (objects []object) {
	t.Helper()
	for line := range strings.Lines(atmpcap(t, append(args, "--json", "--payload")...)) {
		var o object
		d := json.NewDecoder(strings.NewReader(line))
		d.UseNumber()
		if err := d.Decode(&o); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		objects = append(objects, o)
	}
	return objects
}

func call(t *testing.T) string { return testenv.Testdata(t, "recorded/call-uni31.erf") }

func contents(t *testing.T, name string) []byte {
	t.Helper()
	b, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func fileOf(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestStatusesAndMessages(t *testing.T) {
	file, frames := call(t), testenv.Testdata(t, "recorded/call-uni31.pcap")
	cut := fileOf(t, "cut", contents(t, file)[:3*68+20])
	damaged := fileOf(t, "damaged", append(contents(t, file)[:5*68], make([]byte, 99)...))
	untimed := fileOf(t, "hex", []byte("00000001 0a000006\n"))
	for _, c := range []struct {
		args          []string
		status, lines int
		stderr        string
	}{
		{[]string{file}, 0, 49, ""},
		{[]string{"decode", file, "--cells"}, 0, 153, ""},
		{[]string{"--vc", "0.32", file}, 0, 11, ""},
		{[]string{file, "--vc", "0/5", "--port", "0"}, 0, 18, ""},
		{[]string{file, "--type", "bgn,BGAK", "--type", "release-complete"}, 0, 6, ""},
		{[]string{file, "--from", "2.194", "--to", "8s390ms204us"}, 0, 4, ""},
		{[]string{file, "--to", "2026-12-20T00:31:37Z"}, 0, 2, ""},
		{[]string{file, "--as", "0/5=data", "--type", "data"}, 0, 49, ""},
		{[]string{file, "--as", "0/32=sscop", "--type", "data"}, 0, 0, "nothing matches --type data"},
		{[]string{cut}, 0, 3, "warning: " + cut + ": the capture is cut short: the record at byte offset 204"},
		{[]string{damaged}, 1, 5, "damaged at byte offset 340"},
		{[]string{"no\x1bfile"}, 1, 0, `cannot read no\x1bfile`},
		{[]string{t.TempDir()}, 1, 0, "atmpcap: "},
		{[]string{frames, "--cells"}, 1, 0, "no cells"},
		{[]string{untimed, "--to", "1"}, 1, 0, "has no times"},
		{[]string{"__complete", "st"}, 0, 2, "ShellCompDirectiveDefault"},
		{nil, 2, 0, "missing FILE"},
		{[]string{"stat", file}, 2, 0, "did you mean stats"},
		{[]string{file, "--as", "0/5=x25"}, 2, 0, "want one of data, sscop"},
		{[]string{file, "--vc", "5"}, 2, 0, "want VPI/VCI"},
		{[]string{file, "--type", "SYN"}, 2, 0, "not an SSCOP PDU"},
		{[]string{file, "--from", "noon"}, 2, 0, "want seconds"},
		{[]string{"convert", file, "out.txt"}, 2, 0, "--format"},
		{[]string{"convert", cut, "-o", cut}, 2, 0, "the capture itself"},
	} {
		r := run(nil, c.args...)
		if r.status != c.status || strings.Count(r.stdout, "\n") != c.lines || !strings.Contains(r.stderr, c.stderr) || c.stderr == "" && r.stderr != "" {
			t.Errorf("%q: status %d, %d lines, %s", c.args, r.status, strings.Count(r.stdout, "\n"), r.stderr)
		}
	}
	if piped := run(bytes.NewBuffer(contents(t, file)), "-"); piped.stdout != atmpcap(t, file) {
		t.Errorf("from a pipe: %+v", piped)
	}
}
