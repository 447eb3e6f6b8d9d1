package atmdev

import (
	"cmp"
	"fmt"
)

// driverLimits are what a driver cannot do, and the kernel does not tell. They
// come from the drivers' source in Linux 6.1.
type driverLimits struct {
	defaultSDU int  // stands in for the kernel's 65,535
	dropsOver  int  // a longer message is accepted, and thrown away
	onlyAAL5   bool // no raw cells
}

// drivers are by the name that the kernel gives an adapter.
var drivers = map[string]driverLimits{
	"solos-pci": {dropsOver: 2040, onlyAAL5: true},

	// iphase refuses to open a VC whose messages would not fit in its buffers,
	// whose size is a parameter of the module.
	"ia": {defaultSDU: 10232},

	// Each VC takes on-board memory in proportion. This is Classical IP's size.
	"eni": {defaultSDU: 9188},

	"cxacru":     {onlyAAL5: true},
	"speedtch":   {onlyAAL5: true},
	"ueagle-atm": {onlyAAL5: true},
	"xusbatm":    {onlyAAL5: true},
}

// suitDriver returns q with the message size that the driver needs by default.
func (q QoS) suitDriver(driver string) (QoS, error) {
	limits := drivers[driver]
	if q.AAL == AAL0 {
		if limits.onlyAAL5 {
			return q, fmt.Errorf("this needs raw cells (AAL0), and the adapter's driver, %s, carries only AAL5", driver)
		}
		return q, nil
	}
	for _, t := range []*Traffic{&q.Send, &q.Receive} {
		if !t.Off {
			t.MaxSDU = cmp.Or(t.MaxSDU, limits.defaultSDU)
		}
	}
	return q, nil
}

// limitToDriver makes Write refuse what the driver would throw away.
func (c *Conn) limitToDriver(driver string) {
	c.limitedBy = "sdu= in its QoS"
	if most := drivers[driver].dropsOver; most > 0 && c.qos.Send.MaxSDU > most {
		c.qos.Send.MaxSDU = most
		c.limitedBy = fmt.Sprintf("the %s driver drops longer ones, whatever sdu= says", driver)
	}
}
