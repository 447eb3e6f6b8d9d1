// Package cellemu carries ATM cells in software.
//
// Everything in it plugs into a [cell.Port]. [NewLink] makes two ports joined by
// an emulated cable, and [DialUDP] one whose cable is a UDP socket, as in
// Dynamips and GNS3. [Impair] puts faults on any port, and [Tap] shows what
// passes through one. An [Endpoint] on a port opens VCs, each a [net.Conn] that
// keeps message boundaries, and a [Switch] joins many ports. Both take cells from
// their VCs in turn, signalling first.
//
// A [Line] is one direction of a cable as a state machine with no clock. A [Sim]
// runs two protocol machines over two lines in virtual time, where a seed
// repeats a run exactly.
package cellemu
