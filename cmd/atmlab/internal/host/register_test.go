package host

import (
	"log/slog"
	"testing"
	"testing/synctest"

	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/cmd/atmlab/internal/bearer"
	"github.com/atmstack/atmstack/ilmi"
)

func TestAHostOffersEveryVPIThatItsHeadersHold(t *testing.T) {
	for format, highest := range map[cell.Format]uint16{cell.UNI: 255, cell.NNI: 4095} {
		synctest.Test(t, func(t *testing.T) {
			near, far, err := cellemu.NewLink(cellemu.LineConfig{}, cellemu.LineConfig{})
			succeed(t, err)
			cells, err := cellemu.NewEndpoint(far, cellemu.EndpointConfig{})
			succeed(t, err)
			defer cells.Close()
			vc, err := cells.Open(ilmi.VC())
			succeed(t, err)
			network, err := ilmi.NewLink(vc, ilmi.Config{Prefix: ilmi.Prefix{0x47}, VCs: ilmi.VCRange{MaxVPI: 4095, FirstVCI: 32, LastVCI: 63}}, nil)
			succeed(t, err)
			defer network.Close()

			h := hostOn(t, near)
			cfg := ilmi.Config{VCs: UsableVCs(bearer.Bearer{Format: format})}
			succeed(t, h.Register(t.Context(), cfg, 0, slog.New(slog.DiscardHandler)))
			if h.outOfRange(cell.VC{VPI: highest, VCI: 32}) || !h.outOfRange(cell.VC{VPI: highest + 1, VCI: 32}) {
				t.Errorf("%v: got %v, want VPIs up to %d", format, h.registered.Load().Terms.VCs, highest)
			}
		})
	}
}
