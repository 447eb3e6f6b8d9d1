package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/suite"
	"github.com/atmstack/atmstack/internal/testenv"
)

// docs/testing.md says where in atmsigd's source each of these is.
var atmsigdFaults = []string{
	"q2931/elements/bad-bearer-capability",
	"q2931/elements/no-bearer-capability",
	"q2931/elements/no-connection-identifier",
	"q2931/elements/no-traffic-descriptor",
	"q2931/elements/unknown",
	"q2931/elements/unknown-in-enquiry",
	"q2931/header/discriminator",
	"q2931/header/reference-length",
	"q2931/header/too-short",
	"q2931/unknown-call/global",
	"q2931/unknown-call/setup-with-flag",
	"sscop/malformed/ready/ENDAK-long",
	"sscop/malformed/recovering/ENDAK-long",
}

func TestSuiteAgainstAtmsigd(t *testing.T) {
	if testing.Short() {
		t.Skip("takes half a minute of waiting")
	}
	t.Parallel()
	daemon, host := testenv.Program(t, "atmsigd"), filepath.Join(t.TempDir(), "host.so")
	if _, err := os.Stat("/usr/include/atm.h"); err != nil {
		testenv.Missing(t, "libatm1-dev")
	}
	if out, err := exec.Command(testenv.Program(t, "gcc"), "-shared", "-fPIC", "-o", host, "testdata/atmsigd_host.c", "-latm", "-lpthread").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	// A daemon for each part, so that the waiting is done side by side.
	var runs []*process
	for _, part := range [][]string{
		{"--run", "^sscop/(send|resend|sequence|credit)/"},
		{"--run", "^sscop", "--skip", "^sscop/(send|resend|sequence|credit|timers)/"},
		{"--run", "^sscop/timers/(poll|keep-alive|no-response$|cc-)"},
		{"--run", "^q2931", "--skip", "timers"},
	} {
		near, far := testenv.FreePort(t), testenv.FreePort(t)
		cmd := exec.Command(daemon, "-l", "stderr", "-c", os.DevNull, "-u", "3.1", "-m", "user", "0.0.5")
		cmd.Env = append(os.Environ(), "LD_PRELOAD="+host, fmt.Sprint("NEAR=", near), fmt.Sprint("FAR=", far), "ADDRESS="+suite.DefaultAddress().String())
		startProcess(t, cmd)
		runs = append(runs, atmlab(t, append([]string{"test", fmt.Sprintf("sscop-udp:%d:127.0.0.1:%d", far, near), "--json"}, part...)...))
	}
	var failed []string
	passes := 0
	for _, p := range runs {
		p.stderr.await(`^\d+ passed`)
		verdicts := verdictsOf(t, p)
		passes += countVerdict(verdicts, "pass")
		for name, verdict := range verdicts {
			if verdict == "fail" {
				failed = append(failed, name)
			}
		}
	}
	if slices.Sort(failed); !slices.Equal(failed, atmsigdFaults) || passes < 210 {
		t.Errorf("%d passed, and these failed: %q", passes, failed)
	}
}
