package container

import "math"

// statistics takes an interface's count of the packets that it has dropped so far.
func (p *pcapngReader) statistics(body []byte) {
	const fixed = 12
	if len(body) < fixed || p.uint32(body) >= uint32(len(p.interfaces)) {
		return
	}
	i := &p.interfaces[p.uint32(body)]
	for code, value := range p.options(body[fixed:]) {
		// Some recorders write all ones for a count that they do not have.
		if code == optionDrops && len(value) == 8 && p.uint64(value) != math.MaxUint64 {
			drops := max(i.drops, uint32(min(p.uint64(value), math.MaxUint32)))
			*p.drops += int64(drops - i.drops)
			i.drops = drops
		}
	}
}

// PcapngDrops writes how many packets the first interface has dropped so far.
func (w *Writer) PcapngDrops(n uint64) error {
	const size = 40
	return w.put(blockStatistics, size, 0, 0, 0, 8<<16|optionDrops, uint32(n), uint32(n>>32), 0, size)
}
