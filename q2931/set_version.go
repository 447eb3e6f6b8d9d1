package q2931

import "time"

// SetVersion changes the version of the signalling, as when ILMI has learned
// the peer's. Calls in progress go on under the new one.
func (m *Machine) SetVersion(v Version) error {
	cfg := Config{Version: v}
	if err := cfg.Validate(); err != nil {
		return err
	}
	m.cfg.Version = cfg.withDefaults().Version
	return nil
}

// SetVersion is [Machine.SetVersion]. It does not bring up the link.
func (e *Endpoint) SetVersion(v Version) (err error) {
	e.driver.Do(func(time.Time) { err = e.m.SetVersion(v) })
	return err
}
