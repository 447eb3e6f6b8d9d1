package relay

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/framing"
)

func TestLineFeedInAMessageIsWarnedOfOnce(t *testing.T) {
	for mode, want := range map[framing.Mode]int{framing.Line: 1, framing.Raw: 0} {
		var stdout, log strings.Builder
		out := NewOutput(&stdout, mode, slog.New(slog.NewTextHandler(&log, nil)))
		for _, msg := range []string{"plain", "two\nlines", "and\nmore"} {
			out.write([]byte(msg))
		}
		if got := strings.Count(log.String(), "--framing raw"); got != want {
			t.Errorf("%v: %d warnings", mode, got)
		}
	}
}
