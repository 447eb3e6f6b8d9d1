package lab

import "github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"

func (l *Lab) measureCalls(scope metrics.Scope) {
	for port, stats := range l.router.Stats() {
		scope.With("port", port).Calls(stats)
	}
}
