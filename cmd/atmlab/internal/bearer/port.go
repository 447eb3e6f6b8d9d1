package bearer

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/internal/drive"
)

// OpenPort opens the bearer as a port of raw cells.
func (b Bearer) OpenPort() (cell.Port, error) {
	if err := b.CheckCells(); err != nil {
		return nil, err
	}
	open := b.openUDPPort
	if b.Kind == PVC {
		open = b.openKernelPort
	}
	port, err := open()
	if err != nil {
		return nil, b.explain(err)
	}
	return b.Capture.Port(port, 0), nil
}

func (b Bearer) openUDPPort() (cell.Port, error) {
	port, err := cellemu.DialUDP(b.LocalPort, b.Address, cellemu.UDPConfig{Rate: b.Rate, NoOffload: b.NoOffload, Logger: b.Logger})
	if err != nil {
		return nil, err
	}
	removeMetrics := b.Metrics.AddUDP(b.Label(), port)
	return &closingPort{Port: port, after: sync.OnceFunc(func() {
		removeMetrics()
		b.reportDrops(port.Stats())
	})}, nil
}

// reportDrops gives the totals of what a UDP socket dropped, when it closes.
func (b Bearer) reportDrops(stats cellemu.UDPStats) {
	var drops []string
	add := func(n uint64, what string) {
		if n > 0 {
			drops = append(drops, fmt.Sprint(n, " ", what))
		}
	}
	add(stats.WrongSource, "datagrams from other senders")
	add(stats.WrongSize, "datagrams that were not cells")
	add(stats.Overruns, "or more cells that overflowed the socket")
	add(stats.Unsent, "cells that could not be sent")
	if len(drops) > 0 && b.Logger != nil {
		b.Logger.Warn(fmt.Sprintf("%v dropped %s", b.Spec, strings.Join(drops, ", ")))
	}
}

// A closingPort calls after when it has closed.
type closingPort struct {
	cell.Port
	after func()
}

func (p *closingPort) Close() error {
	defer p.after()
	return p.Port.Close()
}

func (p *closingPort) Shutdown(ctx context.Context) error {
	defer p.after()
	return drive.Shutdown(ctx, p.Port)
}
