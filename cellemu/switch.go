package cellemu

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu/internal/fabric"
)

// A Switch moves cells between ports as its cross-connects say. Each output has
// a queue for each VC, and takes cells from them in turn, by class. It drops and
// counts the cells that do not fit.
//
// Its methods may be called from any goroutine. Adding or removing a port or a
// connection does not disturb the others.
type Switch struct {
	start  time.Time
	log    *slog.Logger
	closed chan struct{}
	ticker sync.WaitGroup

	mu     sync.Mutex
	fabric *fabric.Fabric
	cables map[string]*switchCable // nil once closed
}

var errSwitchClosed = fmt.Errorf("the switch is closed: %w", net.ErrClosed)

// NewSwitch returns a running switch with no ports.
func NewSwitch(config SwitchConfig) *Switch {
	s := &Switch{start: time.Now(), closed: make(chan struct{}), cables: map[string]*switchCable{}}
	s.log = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s.fabric = fabric.New(config.Location, s.log)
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
	if err := config.Validate(); err != nil {
		return fmt.Errorf("port %s: %w", name, err)
	}
	p, err := s.fabric.AddPort(now, name, fabric.PortConfig(config))
	if err == nil {
		s.cables[name] = startSwitchCable(s, name, p, port)
	}
	return err
}

// ReplacePort puts another cable into a port, and closes the old one. The port
// keeps its connections, counters and queued cells.
func (s *Switch) ReplacePort(name string, port cell.Port) error {
	now := s.lock()
	p, err := s.fabric.Port(name)
	old := s.cables[name]
	if err == nil {
		s.cables[name] = startSwitchCable(s, name, p, port)
		p.SetBroken(now, nil)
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
	p, err := s.fabric.Port(name)
	if err != nil {
		return err
	}
	if err := config.Validate(); err != nil {
		return fmt.Errorf("port %s: %w", name, err)
	}
	return p.Configure(now, fabric.PortConfig(config))
}

// SetPortDown pulls a port's cable out or puts it back. While it is out no cell
// passes either way, and AIS goes downstream on the port's connections.
func (s *Switch) SetPortDown(name string, down bool) error {
	now := s.lock()
	defer s.unlock()
	p, err := s.fabric.Port(name)
	if err == nil {
		p.SetDown(now, down)
	}
	return err
}

// RemovePort removes a port with its connections, and closes it.
func (s *Switch) RemovePort(name string) error {
	now := s.lock()
	p, err := s.fabric.Port(name)
	cable := s.cables[name]
	if err == nil {
		p.Remove(now)
		delete(s.cables, name)
	}
	s.unlock()
	if cable == nil {
		return err
	}
	return cable.close()
}

// Close removes and closes every port, and waits for the switch's goroutines.
func (s *Switch) Close() error {
	now := s.lock()
	cables := s.cables
	if cables != nil {
		s.cables = nil
		close(s.closed)
	}
	for _, c := range cables {
		c.port.Remove(now)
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
	ticker := time.NewTicker(fabric.Tick)
	defer ticker.Stop()
	for {
		select {
		case <-s.closed:
			return
		case <-ticker.C:
			now := s.lock()
			for _, name := range slices.Sorted(maps.Keys(s.cables)) {
				c := s.cables[name]
				c.port.SetCarrier(now, !isDown(c.cable))
			}
			s.fabric.Tick(now)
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
	s.fabric.Notify()
	s.mu.Unlock()
}
