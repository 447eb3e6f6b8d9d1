package analysis

import (
	"github.com/atmstack/atmstack/capture"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/cmd/internal/dissect/wording"
	"github.com/atmstack/atmstack/q2931"
)

// An Outcome is what became of a call.
type Outcome string

// The outcomes.
const (
	Unanswered Outcome = "unanswered" // when the capture ended
	Active     Outcome = "active"     // when the capture ended
	Completed  Outcome = "completed"  // connected, and later cleared
	Refused    Outcome = "refused"    // cleared by the called side before it connected
	Abandoned  Outcome = "abandoned"  // cleared in any other way before it connected

	// Of calls that the capture shows in part.
	Connected Outcome = "connected" // it does not show whether the call was cleared
	Released  Outcome = "released"  // it does not show whether the call had connected, or who gave it up
	Unknown   Outcome = "unknown"

	NotFollowed Outcome = "not followed" // too many others were in progress
)

// A role is one of the two sides of a call.
type role uint8

const (
	caller role = iota
	callee
)

// A Call is one Q.2931 call, as far as it was captured.
type Call struct {
	Ref       uint32       `json:"call_ref"`
	Frame     int64        `json:"frame"` // of its first message
	Seconds   float64      `json:"seconds"`
	Port      capture.Port `json:"port"` // of the SETUP
	Called    q2931.Addr   `json:"called,omitzero"`
	Calling   q2931.Addr   `json:"calling,omitzero"`
	VC        cell.VC      `json:"vc,omitzero"`
	Outcome   Outcome      `json:"outcome"`
	Likely    Outcome      `json:"likely_outcome,omitempty"` // of an unknown call, if no unseen call shares its reference
	SetupTime float64      `json:"setup_seconds,omitempty"`
	Duration  float64      `json:"duration_seconds,omitempty"`
	Cause     q2931.Cause  `json:"cause,omitempty"`
	NoSetup   bool         `json:"setup_not_captured,omitempty"`

	likelyStory string
	cutSetup    bool
	doubtful    bool // its messages may be another call's
	ended
	circuit *Circuit
	numbers *numbers // nil unless Called or Calling would misstate one
}

// ended says how a call was cleared.
type ended struct {
	clearedBy role
	coding    wording.Coding // of the cause
	clearing  q2931.MessageType
	knownWho  bool // that was the first clearing message, not the answer to one
}

func (c *Call) withdraw() {
	c.Outcome, c.doubtful, c.VC, c.SetupTime, c.Duration, c.Cause = Unknown, true, cell.VC{}, 0, 0, 0
	c.Likely, c.likelyStory = "", ""
}

// demote takes back the verdict, and keeps it as what is likely.
func (c *Call) demote() {
	outcome, story := c.Outcome, c.Story()
	c.withdraw()
	c.Likely, c.likelyStory = outcome, story
}
