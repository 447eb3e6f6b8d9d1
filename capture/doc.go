// Package capture reads and writes captures of ATM traffic.
//
// A [Reader] recognises a file by its content, puts cells together into frames,
// and finds out from the traffic of each VC what that VC carries. It reads pcap,
// pcapng, snoop, ERF, older DAG traces, dumps of cells and hex text, plain or under
// gzip or zstd, in bounded memory. It finds ATM in UDP and in MPLS and L2TPv3
// pseudowires. [Frame.Packet] decodes a frame with gopacket.
//
// A [Writer] streams frames or cells to a file that Wireshark opens.
package capture
