package capture

// Stats says what a [Reader] has come across.
type Stats struct {
	Format  string `json:"format"` // in words, such as "pcapng under gzip"
	Records int64  `json:"records"`
	Cells   int64  `json:"cells"` // of every kind

	IdleCells    int64 `json:"idle_cells"` // and unassigned ones
	RMCells      int64 `json:"rm_cells"`   // and those of the reserved payload type
	CorrectedHEC int64 `json:"corrected_hec"`
	BadHEC       int64 `json:"bad_hec"`

	// Cells that had a constant, FillerByte, in place of the HEC.
	FillerHEC  int64 `json:"filler_hec,omitempty"`
	FillerByte byte  `json:"filler_byte,omitempty"`

	// Records that were skipped.
	Padding  int64 `json:"padding_records"`
	Metadata int64 `json:"metadata_records"`
	Short    int64 `json:"short_records"` // too short for their own headers
	NotATM   int64 `json:"not_atm_records"`
	Copies   int64 `json:"copied_records"` // second sightings of one packet

	Snapped int64 `json:"snapped_records"` // of cells, and cut by the snap length

	LostByCard int64 `json:"lost_by_card"` // records, by the count in ERF, snoop or pcapng
	StrayBytes int64 `json:"stray_bytes"`  // between the cells of a dump
}
