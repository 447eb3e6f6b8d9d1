package host

import (
	"testing"

	"github.com/atmstack/atmstack/atmdev"
)

func TestSignallingGoesBothWaysWhateverTheCallAsks(t *testing.T) {
	for call, want := range map[string]string{
		"ubr":                    "ubr,aal5",
		"ubr:sdu=40,tx:none":     "ubr,aal5",
		"cbr:tx:pcr=9,rx:none":   "cbr,aal5:pcr=9",
		"cbr:tx:pcr=9,rx:pcr=10": "cbr,aal5:tx:pcr=9,rx:pcr=10",
	} {
		qos, err := atmdev.ParseQoS(call)
		succeed(t, err)
		if got := controlQoS(qos).String(); got != want {
			t.Errorf("%s gave %s, want %s", call, got, want)
		}
	}
}
