package cellemu

import "github.com/atmstack/atmstack/cellemu/internal/oam"

// An Alarm is a fault that OAM cells, or their absence, report on a VC or path.
type Alarm uint8

// The alarms. An endpoint sends RDI once a second during the last two.
const (
	NoAlarm          Alarm = iota
	RemoteDefect           // RDI is arriving: the far end does not hear this one
	LossOfContinuity       // nothing has arrived for 3.5 s, with continuity check on
	UpstreamFault          // AIS is arriving: the line is broken before it gets here
)

func (a Alarm) String() string { return oam.Alarm(a).String() }
