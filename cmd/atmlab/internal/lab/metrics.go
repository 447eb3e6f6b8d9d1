package lab

import "github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"

func (l *Lab) measureCalls(scope metrics.Scope) {
	for port, stats := range l.router.Stats() {
		scope.With("port", port).Calls(stats)
	}
	for port, count := range l.router.Registered() {
		scope.With("port", port).RegisteredAddresses(count)
	}
	for port, rate := range l.router.Reserved() {
		scope.With("port", port).ReservedRate(rate)
	}
}
