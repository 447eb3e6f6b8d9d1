package analysis

import "github.com/atmstack/atmstack/sscop"

// conflicts counts the PDUs on one port that a single end of a single link
// would not have sent. A path that repeats or reorders a PDU makes a few too.
type conflicts struct {
	checked, found int64
	recent         int // rises with each, and falls with each PDU that fits
	certain        bool
	differing      bool  // two SDs had one number and different data, so they are no copies
	first          int64 // frame
}

// check takes how far one of a PDU's numbers falls behind the least that it should be.
func (c *conflicts) check(frame int64, n, least sscop.Seq) {
	const weight, burst, far = 4, 10, 3
	if c.checked++; !after(least, n) {
		c.recent = max(0, c.recent-1)
		return
	}
	c.recent += weight
	c.add(frame, c.recent >= burst || least.Since(n) > far)
}

func (c *conflicts) add(frame int64, certain bool) {
	if c.found++; c.first == 0 {
		c.first = frame
	}
	c.certain = c.certain || certain
}

// many reports whether there are more than a path would make.
func (c *conflicts) many() bool {
	const share = 16
	return c.certain || c.found*share > c.checked
}
