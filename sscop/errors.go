package sscop

import (
	"errors"
	"fmt"
)

// Errors from a [Machine]'s requests.
var (
	ErrState   = errors.New("not possible in this state")
	ErrTooLong = errors.New("too long")
	ErrFull    = errors.New("the send queue is full")
)

// Reasons for a release or a reset, in [Event.Reason]. [NoAnswer], [NoResponse]
// and the codes of unexpected PDUs are reasons too.
var (
	ErrReleased       = errors.New("released at this end")
	ErrRefused        = errors.New("the peer refused the connection")
	ErrPeerReleased   = errors.New("the peer released the connection")
	ErrPeerAborted    = errors.New("the peer aborted the connection, or no longer knew of it")
	ErrPeerRestarted  = errors.New("the peer began a new connection")
	ErrResynchronized = errors.New("the connection was resynchronized")
	ErrRecovered      = errors.New("the connection recovered from a protocol error")
)

// An ErrorCode is the letter of a report to layer management (MAA-ERROR).
type ErrorCode byte

// The error codes. There is no N, and no state finds an END unexpected.
const (
	UnexpectedSD    ErrorCode = 'A'
	UnexpectedBGN   ErrorCode = 'B'
	UnexpectedBGAK  ErrorCode = 'C'
	UnexpectedBGREJ ErrorCode = 'D'
	UnexpectedEND   ErrorCode = 'E'
	UnexpectedENDAK ErrorCode = 'F'
	UnexpectedPOLL  ErrorCode = 'G'
	UnexpectedSTAT  ErrorCode = 'H'
	UnexpectedUSTAT ErrorCode = 'I'
	UnexpectedRS    ErrorCode = 'J'
	UnexpectedRSAK  ErrorCode = 'K'
	UnexpectedER    ErrorCode = 'L'
	UnexpectedERAK  ErrorCode = 'M'
	NoAnswer        ErrorCode = 'O' // ends the connection
	NoResponse      ErrorCode = 'P' // ends the connection
	BadNS           ErrorCode = 'Q' // starts a recovery
	BadNPS          ErrorCode = 'R' // starts a recovery
	BadSTAT         ErrorCode = 'S' // starts a recovery
	BadUSTAT        ErrorCode = 'T' // starts a recovery
	BadLength       ErrorCode = 'U' // the PDU is dropped
	Retransmission  ErrorCode = 'V' // see [Event.Count]
	CreditExhausted ErrorCode = 'W'
	CreditRegained  ErrorCode = 'X'
)

var unexpected = [16]ErrorCode{
	SD: UnexpectedSD, BGN: UnexpectedBGN, BGAK: UnexpectedBGAK, BGREJ: UnexpectedBGREJ,
	END: UnexpectedEND, ENDAK: UnexpectedENDAK, POLL: UnexpectedPOLL, STAT: UnexpectedSTAT,
	USTAT: UnexpectedUSTAT, RS: UnexpectedRS, RSAK: UnexpectedRSAK, ER: UnexpectedER, ERAK: UnexpectedERAK,
}

var meanings = map[ErrorCode]string{
	NoAnswer:        "no answer from the peer after MaxCC tries",
	NoResponse:      "the peer stopped answering polls",
	BadNS:           "an SD or POLL had an impossible N(S)",
	BadNPS:          "a STAT answered no outstanding POLL",
	BadSTAT:         "a STAT had an impossible N(R) or list",
	BadUSTAT:        "a USTAT had an impossible N(R) or list",
	BadLength:       "a PDU was malformed or longer than the limit",
	Retransmission:  "SDs must be sent again",
	CreditExhausted: "the peer grants no more credit",
	CreditRegained:  "the peer grants credit again",
}

// Letter returns the code alone, such as "P".
func (c ErrorCode) Letter() string { return string(rune(c)) }

// Error returns the code's meaning and its letter.
func (c ErrorCode) Error() string {
	meaning := meanings[c]
	for t := BGN; meaning == "" && t <= ERAK; t++ {
		if unexpected[t] == c {
			meaning = "unexpected " + t.String()
		}
	}
	return fmt.Sprintf("%s (SSCOP error %s)", meaning, c.Letter())
}
