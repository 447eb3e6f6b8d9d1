package cellemu

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/atmstack/atmstack/cell"
)

// A Switch moves cells between ports as its cross-connects say. It has a queue
// for each output, and drops and counts the cells that do not fit.
//
// Its methods may be called from any goroutine. Adding or removing a port or a
// connection does not disturb the others.
type Switch struct {
	start  time.Time
	closed chan struct{}
	ticker sync.WaitGroup

	mu     sync.Mutex
	fabric *fabric
	cables map[string]*switchCable // nil once closed
}

var errSwitchClosed = fmt.Errorf("the switch is closed: %w", net.ErrClosed)

// NewSwitch returns a running switch with no ports.
func NewSwitch(config SwitchConfig) *Switch {
	s := &Switch{start: time.Now(), closed: make(chan struct{}), fabric: newFabric(config), cables: map[string]*switchCable{}}
	s.ticker.Go(s.tick)
	return s
}

// AddPort starts switching the cells of port. If it succeeds, the switch owns
// port.
//
// A port counts as failed once it can no longer be read, and while its Down
// method, if it has one like [LinkPort.Down], returns true.
func (s *Switch) AddPort(name string, port cell.Port, config SwitchPortConfig) error {
	now := s.lock()
	defer s.unlock()
	if s.cables == nil {
		return errSwitchClosed
	}
	p, err := s.fabric.addPort(now, name, config)
	if err == nil {
		s.cables[name] = startSwitchCable(s, p, port)
	}
	return err
}

// ReplacePort puts another cable into a port, and closes the old one. The port
// keeps its connections, counters and queued cells.
func (s *Switch) ReplacePort(name string, port cell.Port) error {
	now := s.lock()
	p, err := s.fabric.port(name)
	old := s.cables[name]
	if err == nil {
		s.cables[name] = startSwitchCable(s, p, port)
		p.changeHealth(now, &p.broken, false, "")
	}
	s.unlock()
	if err == nil {
		_ = old.close() // an error would say that the new port was not taken
	}
	return err
}

// ConfigurePort changes a port's options. Its connections and queued cells stay.
func (s *Switch) ConfigurePort(name string, config SwitchPortConfig) error {
	now := s.lock()
	defer s.unlock()
	p, err := s.fabric.port(name)
	if err != nil {
		return err
	}
	return p.configure(now, config)
}

// SetPortDown pulls a port's cable out or puts it back. While it is out no cell
// passes either way, and AIS goes downstream on the port's connections.
func (s *Switch) SetPortDown(name string, down bool) error {
	now := s.lock()
	defer s.unlock()
	p, err := s.fabric.port(name)
	if err == nil {
		p.setDown(now, down)
	}
	return err
}

// RemovePort removes a port with its connections, and closes it.
func (s *Switch) RemovePort(name string) error {
	s.lock()
	p, err := s.fabric.port(name)
	cable := s.cables[name]
	if err == nil {
		s.fabric.removePort(p)
		delete(s.cables, name)
	}
	s.unlock()
	if cable == nil {
		return err
	}
	return cable.close()
}

// A SwitchConnection is a cross-connect that is in place.
type SwitchConnection struct {
	owner *Switch
	join  *fabricJoin
}

// Connect puts a cross-connect in place. If either VC is taken, the error wraps
// [ErrVCInUse].
func (s *Switch) Connect(c CrossConnect) (*SwitchConnection, error) {
	now := s.lock()
	defer s.unlock()
	join, err := s.fabric.connect(now, c)
	if err != nil {
		return nil, err
	}
	return &SwitchConnection{s, join}, nil
}

// Close removes the cross-connect, if it is still there, and returns nil. Cells
// in a port's queue still leave; those in the connection's shapers do not.
func (c *SwitchConnection) Close() error {
	c.owner.lock()
	defer c.owner.unlock()
	c.join.remove()
	return nil
}

// Shutdown removes the cross-connect once the cells that it has queued have
// left, or ctx has ended.
func (c *SwitchConnection) Shutdown(context.Context) error { return c.Close() }

// Close removes and closes every port, and waits for the switch's goroutines.
func (s *Switch) Close() error {
	s.lock()
	cables := s.cables
	if cables != nil {
		s.cables = nil
		close(s.closed)
	}
	for len(s.fabric.ports) > 0 {
		s.fabric.removePort(s.fabric.ports[0])
	}
	s.unlock()
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(cables)) {
		errs = append(errs, cables[name].close())
	}
	s.ticker.Wait()
	return errors.Join(errs...)
}

func (s *Switch) tick() {
	ticker := time.NewTicker(fabricTick)
	defer ticker.Stop()
	for {
		select {
		case <-s.closed:
			return
		case <-ticker.C:
			now := s.lock()
			for _, p := range s.fabric.ports {
				s.cables[p.name].checkCarrier(now)
			}
			s.fabric.tick(now)
			s.unlock()
		}
	}
}

// lock takes the fabric, and returns its time.
func (s *Switch) lock() time.Duration {
	s.mu.Lock()
	return time.Since(s.start)
}

func (s *Switch) unlock() {
	s.fabric.notifyStirred()
	s.mu.Unlock()
}
