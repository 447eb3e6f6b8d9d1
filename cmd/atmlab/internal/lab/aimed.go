package lab

import (
	"log/slog"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/aim"
)

// aimedFaults are a cable's faults for chosen PDUs, arriving and leaving.
type aimedFaults struct{ in, out []aim.Fault }

func (a aimedFaults) on(port cell.Port, log *slog.Logger) cell.Port {
	return aim.Port(port, aim.Way{Faults: a.in, Log: log.With("direction", "in")}, aim.Way{Faults: a.out, Log: log.With("direction", "out")})
}

func readAimed(list value) (faults []aim.Fault) {
	items := list.items()
	if len(items) > aim.MaxFaults {
		list.fail("a direction has at most %d", aim.MaxFaults)
		return nil
	}
	for _, item := range items {
		if text, ok := item.text("drop 3rd STAT"); ok {
			if f, err := aim.Parse(text); item.check(err) {
				faults = append(faults, f)
			}
		}
	}
	return faults
}
