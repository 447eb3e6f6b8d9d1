package main

import (
	"errors"
	"fmt"

	"github.com/atmstack/atmstack/sscf"
)

// answerLinkTests sets up the little of MTP-3b that --point-code and --tra ask for.
func (c *linkCommand) answerLinkTests() (err error) {
	if c.pointCode == "" {
		if c.mtp3.AllowTraffic {
			return errors.New("--tra needs --point-code")
		}
		return nil
	}
	c.relay.Answer = func(msg []byte) [][]byte {
		replies := c.mtp3.Answer(msg)
		if len(replies) > 1 {
			c.bearer.log.Info("answered a link test, and sent TRA")
		} else if len(replies) > 0 {
			c.bearer.log.Info("answered a link test")
		}
		return replies
	}
	c.mtp3.Variant = c.variant()
	c.mtp3.Own, err = c.mtp3.Variant.ParsePointCode(c.pointCode)
	return err
}

// explainProving adds the usual cause of a failed proving.
func explainProving(err error) error {
	if errors.Is(err, sscf.ErrProving) {
		return fmt.Errorf("%w; if the VC is slower than this end sends, give its rate with --rate (or --qos for a kernel VC)", err)
	}
	return err
}
