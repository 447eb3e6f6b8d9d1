package capture

// pairWire returns the line of the other direction of flow's pseudowire, if that
// has its port already. Labels and sessions differ between the two directions,
// so each of the two must be the other's one best match: a wrong pair would give
// false findings, where two single directions give none.
func (ws *pseudowires) pairWire(flow *wireFlow) *line {
	other := ws.bestMatch(flow)
	if other == nil || !other.line.numbered || ws.bestMatch(other) != flow {
		return nil
	}
	flow.paired, other.paired = true, true
	return other.line
}

// side is 0 from the lower address and 1 from the higher, as for UDP.
func (f *wireFlow) side() Port { return Port(max(f.from.Compare(f.to), 0)) }

func (ws *pseudowires) bestMatch(flow *wireFlow) (best *wireFlow) {
	most := -1
	for _, other := range ws.byEnds[wireEnds{flow.carrier, flow.to, flow.from}] {
		if other == flow || other.paired || other.line == nil || !other.carriesATM() || other.carriesCells() != flow.carriesCells() {
			continue
		}
		if score := likeness(flow, other); score > most {
			best, most = other, score
		} else if score == most {
			best = nil
		}
	}
	return best
}

// likeness counts the VCs that two flows share, or in the SDU mode whether they
// carry the same protocol. The same label both ways breaks a tie.
func likeness(a, b *wireFlow) (score int) {
	few, many := a.line.circuits, b.line.circuits
	if len(few) > len(many) {
		few, many = many, few
	}
	for vc, c := range few {
		if other := many[vc]; other != nil && (a.carriesCells() || sameKind(c.protocol(), other.protocol())) {
			score += 2
		}
	}
	if a.id == b.id {
		score++
	}
	return score
}

func sameKind(a, b Protocol) bool { return a == b || a.IsSSCOP() && b.IsSSCOP() }
