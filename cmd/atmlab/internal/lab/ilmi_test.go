package lab

import (
	"fmt"
	"strings"
	"testing"

	"github.com/atmstack/atmstack/cellemu"
	"github.com/atmstack/atmstack/ilmi"
)

const ilmiLab = `version = 1
port.a = { bearer = '$a', signalling = 'network', ilmi_prefix = '47.0005.80FFE1000000F2151065' }
port.b = { bearer = '$b' }
`

func TestAddressesOutliveReloads(t *testing.T) {
	b := newBench(t, ilmiLab)
	cells := must(cellemu.NewEndpoint(b.far["a"], cellemu.EndpointConfig{}))(t)
	defer cells.Close()
	registered := make(chan string, 100)
	link := must(ilmi.NewLink(must(cells.Open(ilmi.VC()))(t), ilmi.Config{}, func(e ilmi.Event) {
		if e.Kind == ilmi.EventRegistered {
			registered <- e.Addr.String()
		}
	}))(t)
	defer link.Close()
	<-registered

	b.reload(ilmiLab + connection("a 0/100", "b 0/100"))
	if got := b.lab.router.Registered(); got["a"] != 1 || len(got) != 1 {
		t.Errorf("after a reload: %v", got)
	}
	b.reload(strings.Replace(ilmiLab, "1065", "1066", 1))
	if got := <-registered; got != "47.0005.80FFE1000000F2151066.000000000000.00" {
		t.Errorf("after the prefix changed: %v", got)
	}
}

func TestILMIMistakes(t *testing.T) {
	good := strings.NewReplacer("$a", "udp:1:127.0.0.1:2", "$b", "udp:3:127.0.0.1:4").Replace(ilmiLab)
	for want, text := range map[string]string{
		"want 26 hex digits":         strings.Replace(good, "1065", "10", 1),
		"only the network side":      strings.Replace(good, "network", "user", 1),
		"signalling":                 strings.Replace(good, "signalling = 'network',", "", 1),
		"for signalling: see line 2": good + connection("a 0/16", "b 0/100"),
		"lab.toml:2: signalling: ":   strings.Replace(good, "signalling =", "signalling_vc = '0/16', signalling =", 1),
	} {
		if _, err := Parse("lab.toml", []byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
