package cell

import "fmt"

// A Class says whose cells go first when several VCs share a line. A greater
// class goes before a lesser one.
type Class uint8

// The classes.
const (
	BestEffort Class = iota // UBR: takes what the others leave
	VBR                     // variable bit rate
	CBR                     // constant bit rate
	Signalling              // signalling and management
)

// DefaultClass returns the class of a VC that has been given none: Signalling
// for 0/5 and for 0/16, which carries ILMI, and BestEffort for the rest.
func DefaultClass(vc VC) Class {
	const ilmiVCI = 16
	if vc == SignallingVC() || vc == (VC{VCI: ilmiVCI}) {
		return Signalling
	}
	return BestEffort
}

// Validate reports an error if c is none of the classes.
func (c Class) Validate() error {
	if c > Signalling {
		return fmt.Errorf("unknown service class %d", uint8(c))
	}
	return nil
}

func (c Class) String() string {
	switch c {
	case BestEffort:
		return "best effort"
	case VBR:
		return "VBR"
	case CBR:
		return "CBR"
	case Signalling:
		return "signalling"
	}
	return fmt.Sprintf("class %d", uint8(c))
}

// A Service says how one VC's cells are sent. The zero value is best effort at
// any rate.
type Service struct {
	Class    Class
	PeakRate Rate // the VC's cells are spaced so as not to exceed it
}
