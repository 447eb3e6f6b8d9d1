package cellemu

import (
	"errors"
	"strings"
	"testing"
	"time"
)

func TestSwitchRefusesCrossConnects(t *testing.T) {
	free, free2 := onPort("a", 0, 100), onPort("b", 0, 100)
	police := func(c TrafficContract) CrossConnect {
		return CrossConnect{From: free, To: free2, Backward: SwitchTraffic{Police: c}}
	}
	for want, c := range map[string]CrossConnect{
		`no port "x"`:                              {From: free, To: onPort("x", 0, 32)},
		"VC 0/32 of port b is already in use":      {From: free, To: onPort("b", 0, 32)},
		"VC 0/32 of port a is already in use":      {From: onPort("a", 0, 32), To: free2, OneWay: true},
		"VC 0/60 of port a is already in use":      {From: onPort("a", 0, 60), To: free2},
		"VC 0/60 of port b is already in use":      {From: onPort("b", 0, 60), To: free2, OneWay: true},
		"already in use by a one-way":              {From: onPort("a", 0, 60), To: free2, OneWay: true, Discard: EarlyPacketDiscard},
		"already in use, as part of path 5":        {From: onPort("a", 5, 32), To: free2},
		"path 0 of port a is already in use":       {From: onPort("a", 0, 0), To: onPort("b", 9, 0), Path: true},
		"does not fit in a UNI header":             {From: free, To: onPort("b", 256, 32)},
		"VC 0/0 of port b: VCI 0":                  {From: free, To: onPort("b", 0, 0)},
		"VC 1/4 of port b: VCI 0":                  {From: free, To: onPort("b", 1, 4)},
		"a path has no VCI":                        {From: onPort("a", 9, 1), To: onPort("b", 9, 0), Path: true},
		"not on a whole path":                      {From: onPort("a", 9, 0), To: onPort("b", 9, 0), Path: true, Discard: PartialPacketDiscard},
		"unknown service class 9":                  {From: free, To: free2, Class: 9},
		"tagging needs a rate":                     {From: free, To: free2, Forward: SwitchTraffic{Tag: true}},
		"a shaper takes no CDVT":                   {From: free, To: free2, Forward: SwitchTraffic{Shape: TrafficContract{PCR: 1, CDVT: 1}}},
		"no backward traffic":                      {From: free, To: free2, OneWay: true, Backward: SwitchTraffic{Shape: TrafficContract{PCR: 1}}},
		"an SCR needs an MBS":                      police(TrafficContract{SCR: 10}),
		"an MBS needs an SCR":                      police(TrafficContract{PCR: 10, MBS: 5}),
		"the SCR (11cps) is above the PCR (10cps)": police(TrafficContract{PCR: 10, SCR: 11, MBS: 5}),
		"a CDVT of 1m0s: must be from 1ns to 1s":   police(TrafficContract{PCR: 10, CDVT: time.Minute}),
	} {
		s := NewSwitch(SwitchConfig{})
		defer s.Close()
		plugIn(t, s, "a", SwitchPortConfig{})
		plugIn(t, s, "b", SwitchPortConfig{})
		ok(s.Connect(CrossConnect{From: onPort("a", 0, 32), To: onPort("b", 0, 32)}))
		ok(s.Connect(CrossConnect{From: onPort("a", 0, 60), To: onPort("b", 0, 60), OneWay: true}))
		ok(s.Connect(CrossConnect{From: onPort("a", 5, 0), To: onPort("b", 5, 0), Path: true}))
		_, err := s.Connect(c)
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, ErrVCInUse) != strings.Contains(want, "in use") {
			t.Errorf("got %v, want %q", err, want)
		}
		ok(s.Connect(CrossConnect{From: free, To: free2})) // the refusal held nothing
	}
}
