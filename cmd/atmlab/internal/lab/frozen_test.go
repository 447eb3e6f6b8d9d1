package lab

import (
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/router"
	"github.com/atmstack/atmstack/q2931"
)

const frozenFile = "testdata/version1.toml"

func at(port string, vpi, vci uint16) cellemu.SwitchVC {
	return cellemu.SwitchVC{Port: port, VC: cell.VC{VPI: vpi, VCI: vci}}
}

func TestVersion1StillMeansTheSame(t *testing.T) {
	f, err := Load(frozenFile)
	if err != nil {
		t.Fatal(err)
	}
	same := func(what string, got, want any) {
		t.Helper()
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
		}
	}
	same("name", f.Name, "frozen")

	west, east, adapter := f.port("west"), f.port("east"), f.port("adapter")
	unseeded := cellemu.LineConfig{Seed: 0x3db014f61a15542e} // the name's FNV-1a hash
	same("west's cable", west.Cable, Cable{
		Bearer: bearer.Spec{Kind: bearer.UDP, LocalPort: 5001, Address: "127.0.0.1:5000"}, NoOffload: true, In: unseeded, Out: unseeded,
	})
	same("west", west.Config, cellemu.SwitchPortConfig{Rate: cell.OC3})
	same("west's capture", west.Capture, Capture{filepath.Join("testdata", "west.pcapng"), true, []cell.VC{{VCI: 100}, {VPI: 1, VCI: 5}}})
	same("east", east.Config, cellemu.SwitchPortConfig{
		Format: cell.NNI, Rate: 20000, Queue: 1000, EFCIAt: 100, CLPDiscardAt: 200, EarlyDiscardAt: 300,
		IgnoreHEC: true, Silence: 2 * time.Second, ContinuityCheck: true,
	})
	in := cellemu.LineConfig{
		Loss: 0.5, Burst: 0.02, BurstLength: 5, BER: 1e-6, Misinsert: 0.03, Duplicate: 0.04, Reorder: 1,
		Delay: 5 * time.Millisecond, Jitter: 250 * time.Microsecond, Seed: 7,
		Outages: []cellemu.Outage{{At: 10 * time.Second, For: 2 * time.Second, Every: time.Minute}, {At: time.Hour}},
	}
	out := in
	out.Loss, out.Seed = 0.01, 8
	same("east's cable", east.Cable, Cable{Bearer: bearer.Spec{Kind: bearer.UDP, LocalPort: 6001, Address: "[::1]:6002"}, In: in, Out: out})
	same("adapter", []any{adapter.Cable.Bearer.String(), adapter.Cable.QoS, adapter.Down}, []any{"pvc:0.0.100", "ubr", true})

	same("signalling", f.port("host").Signalling, Signalling{true, router.PortConfig{
		Side: q2931.User, Version: q2931.UNI31, Signalling: cell.VC{VPI: 1, VCI: 5}, VPI: 1, FirstVCI: 100, LastVCI: 199, MaxCalls: 10,
	}})
	var routes []router.Route
	for _, text := range []string{"47000580", "+4121", "default"} {
		routes = append(routes, router.Route{Prefix: must(q2931.ParsePrefix(text))(t), Port: "host"})
	}
	for name, limits := range f.limits() {
		same(name+"'s limits on calls", limits.Reserve || limits.Police, false)
	}
	same("routes", f.routes(), routes)

	var connections []cellemu.CrossConnect
	for _, c := range f.Connections {
		connections = append(connections, c.CrossConnect)
	}
	same("connections", connections, []cellemu.CrossConnect{
		{
			From: at("west", 0, 32), To: at("east", 300, 33), Discard: cellemu.EarlyPacketDiscard, PassSegment: true,
			Forward: cellemu.SwitchTraffic{
				Police: cellemu.TrafficContract{PCR: cell.E1, SCR: 1000, MBS: 50, CDVT: 2 * time.Millisecond}, Tag: true,
				Shape: cellemu.TrafficContract{PCR: 4716},
			},
			Backward: cellemu.SwitchTraffic{Police: cellemu.TrafficContract{PCR: cell.T1}, Shape: cellemu.TrafficContract{SCR: 500, MBS: 10}},
		},
		{From: at("west", 7, 0), To: at("east", 8, 0), Path: true, OneWay: true},
		{From: at("adapter", 0, 100), To: at("west", 0, 100), OneWay: true, Discard: cellemu.PartialPacketDiscard},
		{From: at("adapter", 0, 100), To: at("east", 0, 100), OneWay: true, Discard: cellemu.PartialPacketDiscard},
	})
}
