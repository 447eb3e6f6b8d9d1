package sscop_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"strings"
	"time"

	"github.com/atmstack/atmstack/sscop"
)

// Any net.Conn that keeps message boundaries will do for the VC: a kernel PVC,
// an emulated one, a connected UDP socket, or here a pipe.
func Example() {
	ctx := context.Background()
	near, far := net.Pipe()

	go func() {
		conn, err := sscop.Dial(ctx, near, sscop.Config{})
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close() // waits for the acknowledgement, then releases
		fmt.Fprint(conn, "hello")
	}()

	conn, err := sscop.Accept(ctx, far, sscop.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	for {
		msg, err := conn.Receive(ctx)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s\n", msg)
	}
	// Output:
	// hello
	// EOF
}

// A stream has no message boundaries, and ends in io.EOF only if it is whole.
func ExampleConn_Stream() {
	ctx := context.Background()
	near, far := net.Pipe()

	go func() {
		conn, err := sscop.Dial(ctx, near, sscop.Config{})
		if err != nil {
			log.Fatal(err)
		}
		stream := conn.Stream()
		defer stream.Close()
		fmt.Fprint(stream, strings.Repeat("x", 100_000))
	}()

	conn, err := sscop.Accept(ctx, far, sscop.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	all, err := io.ReadAll(conn.Stream())
	fmt.Println(len(all), err)
	// Output: 100000 <nil>
}

// With no peer, a machine repeats its BGN and then gives up. No time passes:
// the clock is whatever the caller says it is.
func ExampleMachine() {
	m, err := sscop.NewMachine(sscop.Config{MaxCC: 2})
	if err != nil {
		log.Fatal(err)
	}
	now := time.Unix(0, 0)
	if err := m.Establish(now, nil); err != nil {
		log.Fatal(err)
	}
	for {
		var pdu sscop.PDU
		for pdu.Decode(m.AppendPDU(now, nil)) == nil {
			fmt.Printf("%d s: %v\n", now.Unix(), &pdu)
		}
		if now = m.Deadline(); now.IsZero() {
			break
		}
		m.HandleTimeout(now)
	}
	for e, ok := m.NextEvent(); ok; e, ok = m.NextEvent() {
		fmt.Println(e)
	}
	// Output:
	// 0 s: BGN N(SQ)=1 N(MR)=128
	// 1 s: BGN N(SQ)=1 N(MR)=128
	// 2 s: END source=SSCOP
	// error report: no answer from the peer after MaxCC tries (SSCOP error O)
	// release indication: no answer from the peer after MaxCC tries (SSCOP error O)
}
