package dissect

import (
	"strings"
	"testing"
)

func TestACommunityCannotSteerATerminal(t *testing.T) {
	m := ilmiMessage{Community: "a\x7f\u009b\u202e\U0001f600"}
	if got, want := string(m.appendJSON(nil)), `"a\u007f\u009b\u202e\ud83d\ude00"`; !strings.Contains(got, want) {
		t.Errorf("%+q lacks %s", got, want)
	}
}
