package capture

// Weighing every frame of a long signalling link costs a tenth of decoding it.
// So while all frames of a VC agree, only some are weighed.
const (
	settledFrames = 4096
	sampleEvery   = 17 // a prime, so as not to keep step with the traffic
)

// passesOver reports whether the next frame can be taken to be like those before it.
func (c *circuit) passesOver() bool {
	if c.frames < settledFrames {
		return false
	}
	if c.tidy != c.frames || c.calls != c.messages || c.calls == 0 || c.frames+c.passed > enoughFrames/2 {
		if c.passed > 0 {
			c.countPassed()
		}
		return false
	}
	if c.turn++; c.turn == sampleEvery {
		c.turn = 0
		return false
	}
	c.passed++
	return true
}

// countPassed gives the frames that were passed over their weight, once one has disagreed.
func (c *circuit) countPassed() {
	all, weighed := uint64(c.frames+c.passed), uint64(c.frames)
	for _, n := range []*uint32{&c.frames, &c.labelled, &c.whole, &c.decodable, &c.tidy, &c.telling, &c.messages, &c.calls, &c.pnni, &c.looks[UserData]} {
		*n = uint32(uint64(*n) * all / weighed)
	}
	c.passed = 0
}
