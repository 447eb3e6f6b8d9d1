package lab

import (
	"errors"
	"reflect"
	"sync"

	"github.com/atmstack/atmstack/cellemu"
)

// apply takes the lab from any state to that of f. After a failure, it can
// therefore also take it back.
func (l *Lab) apply(f *File) error {
	captures, err := l.openCaptures(f)
	if err != nil {
		return err
	}
	// All that goes must go first: its sockets and VCs may be wanted again.
	l.stopSignalling(f)
	l.disconnect(f)
	l.unplug(f)
	if err := l.plugIn(f); err != nil {
		return err
	}
	l.switchCaptures(f, captures)
	if err := l.connect(f); err != nil {
		return err
	}
	return l.startSignalling(f)
}

func (l *Lab) stopSignalling(f *File) {
	var stopping sync.WaitGroup // each waits a moment for its peer
	for name, running := range l.ports {
		if p := f.port(name); p == nil || p.Signalling != running.signalling {
			running.signalling = Signalling{}
			stopping.Go(func() { l.router.RemovePort(name) })
		}
	}
	stopping.Wait()
}

func (l *Lab) startSignalling(f *File) error {
	l.router.SetRoutes(f.routes())
	l.router.SetLimits(f.limits())
	for _, p := range f.Ports {
		if running := l.ports[p.Name]; p.Signalling != running.signalling {
			if err := l.router.AddPort(p.Name, p.Signalling.PortConfig); err != nil {
				return &Mistake{f.Path, p.SignallingLine, err}
			}
			running.signalling = p.Signalling
		}
	}
	return nil
}

func (l *Lab) disconnect(f *File) {
	wanted := map[cellemu.CrossConnect]bool{}
	for _, c := range f.Connections {
		wanted[c.CrossConnect] = true
	}
	for c, running := range l.connections {
		if !wanted[c] {
			running.Close()
			delete(l.connections, c)
		}
	}
}

func (l *Lab) unplug(f *File) {
	for name, running := range l.ports {
		var err error
		switch p := f.port(name); {
		case p == nil:
			err = l.sw.RemovePort(name)
			delete(l.ports, name)
		case !reflect.DeepEqual(p.Cable, running.cable):
			err = l.sw.ReplacePort(name, unplugged())
			running.cable = Cable{}
		}
		if err != nil {
			l.log.Warn("a port did not close cleanly", "port", name, "error", err)
		}
	}
}

func (l *Lab) plugIn(f *File) error {
	for _, p := range f.Ports {
		if err := l.configure(p); err != nil {
			return &Mistake{f.Path, p.Line, err}
		}
		running := l.ports[p.Name]
		if running.cable.Bearer == p.Cable.Bearer {
			continue
		}
		cable, err := p.Cable.open(p.Name, l.log.With("port", p.Name), l.metrics, &running.recording)
		if err == nil {
			err = l.sw.ReplacePort(p.Name, cable)
		}
		if err != nil {
			return &Mistake{f.Path, p.BearerLine, err}
		}
		running.cable = p.Cable
	}
	return nil
}

func (l *Lab) configure(p Port) error {
	if l.ports[p.Name] == nil {
		if err := l.sw.AddPort(p.Name, unplugged(), p.Config); err != nil {
			return err
		}
		l.ports[p.Name] = new(runningPort)
	}
	return errors.Join(l.sw.ConfigurePort(p.Name, p.Config), l.sw.SetPortDown(p.Name, p.Down))
}

func (l *Lab) connect(f *File) error {
	for _, c := range f.Connections {
		if l.connections[c.CrossConnect] != nil {
			continue
		}
		running, err := l.sw.Connect(c.CrossConnect)
		if err != nil {
			return &Mistake{f.Path, c.Line, err}
		}
		l.connections[c.CrossConnect] = running
	}
	return nil
}
