package main

import (
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
)

func TestInterruptWhileNobodyAnswers(t *testing.T) {
	for command, rest := range map[string][]string{
		"call": {"+1", "--wait", "1h"},
		"perf": {"--max-cc", "1000", "--timer-no-response", "1h"},
	} {
		t.Run(command, func(t *testing.T) {
			a, b := cable(t, "udp")
			spec, _ := bearer.Parse(b)
			silent, err := bearer.Bearer{Spec: spec}.OpenPort()
			if err != nil {
				t.Fatal(err)
			}
			defer silent.Close()
			defer time.AfterFunc(patience, func() { silent.Close() }).Stop()

			p := atmlab(t, append([]string{command, a}, rest...)...)
			if _, err := silent.ReadCells(make([]cell.Cell, 1)); err != nil {
				t.Fatalf("no BGN: %v: %v", err, p)
			}
			p.interrupt().exits(1).stderr.await("^atmlab: interrupted before the")
		})
	}
}
