package ilmi_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/atmstack/atmstack/ilmi"
)

func Example() {
	hostVC, switchVC := net.Pipe() // in earnest, VC 0/16 from package atmdev or cellemu

	network, err := ilmi.NewLink(switchVC, ilmi.Config{Prefix: ilmi.Prefix{0x47, 0x00, 0x05, 12: 1}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	host, err := ilmi.NewLink(hostVC, ilmi.Config{ESI: ilmi.ESI{0x00, 0x20, 0xea, 0x00, 0x07, 0x57}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(host.Wait(context.Background()))
	host.Close()
	network.Close()
	// Output: 47.0005.00000000000000000001.0020EA000757.00 <nil>
}
