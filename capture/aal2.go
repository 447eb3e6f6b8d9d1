package capture

// An AAL2Packet is the header of a packet of AAL2's common part sublayer.
type AAL2Packet struct {
	CID uint8 // the channel within the VC
	UUI uint8 // five bits for the layer above
}
