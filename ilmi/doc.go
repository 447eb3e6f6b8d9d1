// Package ilmi registers ATM addresses, as a host or as a switch, with the ATM
// Forum's Integrated Local Management Interface: SNMP on VC 0/16.
//
// The switch gives the host a [Prefix]. The host adds its [ESI], and registers
// the address that results. Each reads the other's UNI version and range of
// VCs, and polls it to learn of a restart or a silence.
//
// A [Machine] is either side, and does no I/O. A [Link] runs one over a VC.
package ilmi
