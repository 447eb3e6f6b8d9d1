package lab

import (
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/metrics"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/record"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/router"
)

// A Lab is the running switch of a lab file. It is not safe for concurrent use.
type Lab struct {
	file          *File
	log           *slog.Logger
	metrics       *metrics.Registry
	removeMetrics []func()

	sw          *cellemu.Switch
	router      *router.Router
	ports       map[string]*runningPort
	connections map[cellemu.CrossConnect]*cellemu.SwitchConnection
	captures    []*captureFile
}

// A runningPort holds the parts of a Port that are in effect.
type runningPort struct {
	cable      Cable // zero while unplugged
	signalling Signalling
	recording  atomic.Pointer[record.File]
}

// Start runs f. registry may be nil.
func Start(f *File, log *slog.Logger, registry *metrics.Registry) (*Lab, error) {
	if err := f.Check(); err != nil {
		return nil, err
	}
	l := &Lab{
		file: f, log: log, metrics: registry,
		sw:    cellemu.NewSwitch(cellemu.SwitchConfig{Location: f.location(), Logger: log}),
		ports: map[string]*runningPort{}, connections: map[cellemu.CrossConnect]*cellemu.SwitchConnection{},
	}
	l.router = router.New(l.sw, log)
	l.removeMetrics = []func(){registry.AddSwitch(l.sw), registry.Add(l.measureCalls)}
	if err := l.apply(f); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Reload changes the lab to f, and touches only what differs. If it fails, the
// lab runs as before.
func (l *Lab) Reload(f *File) error {
	if f.Name != l.file.Name {
		return &Mistake{f.Path, max(f.NameLine, 1), fmt.Errorf("name: the switch must be restarted to change it from %q", l.file.Name)}
	}
	if err := l.checkReload(f); err != nil {
		return err
	}
	defer l.closeUnusedCaptures()
	if err := l.apply(f); err != nil {
		if undo := l.apply(l.file); undo != nil {
			return errors.Join(err, fmt.Errorf("and part of the old lab could not be put back: %w", undo))
		}
		return err
	}
	l.file = f
	return nil
}

// Stats returns the switch's counters.
func (l *Lab) Stats() cellemu.SwitchStats { return l.sw.Stats() }

// Close clears the calls, stops the switch and finishes its captures.
func (l *Lab) Close() error {
	for _, removeMetrics := range l.removeMetrics {
		removeMetrics()
	}
	err := errors.Join(l.router.Close(), l.sw.Close())
	for _, c := range l.captures {
		c.Close()
	}
	return err
}
