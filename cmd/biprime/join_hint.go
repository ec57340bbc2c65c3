package main

import (
	"errors"
	"fmt"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
)

func (p *participant) checkCommand() string {
	return display.CommandLine(append([]string{"check", p.file}, p.node.arguments()...)...)
}

// withHint adds the next step to a ceremony's error.
func (p *participant) withHint(err error) error {
	var hint, proof string
	if failure, ok := errors.AsType[*ceremony.Error](err); ok && errors.Is(err, ceremony.ErrFault) && len(failure.Evidence) > 0 {
		proof = p.files.EvidencePath(failure.Evidence[0].Culprit)
	}
	switch {
	case errors.Is(err, ceremony.ErrMissing) && p.options.Ceremony.From != nil:
		hint = fmt.Sprintf("everyone runs join, and today's holders add --share; see who is in reach with: %s", p.checkCommand())
	case errors.Is(err, ceremony.ErrMissing) && p.file != "":
		hint = fmt.Sprintf("start them, or see who is in reach with: %s", p.checkCommand())
	case errors.Is(err, ceremony.ErrMissing) && p.fingerprint != "":
		hint = "when they are back, everyone runs the same command again"
	case errors.Is(err, ceremony.ErrMissing):
		hint = "everyone needs the same --name and settings, and the same network or --bootstrap node"
	case errors.Is(err, ceremony.ErrMismatch):
		hint = "everyone needs the same version of biprime, and the same ceremony file or flags"
	case errors.Is(err, ceremony.ErrFull):
		hint = "ask them for the certificate, or hold another under a new --name"
	case errors.Is(err, ceremony.ErrDuplicate):
		hint = "stop the other process, or use another --home"
	case proof != "":
		hint = "anyone can check that with: " + display.CommandLine("verify", "--evidence", proof)
	case errors.Is(err, ceremony.ErrDisputed):
		hint = "one of the two is faulty, or the link between them; hold a ceremony of a new name without both, or with a lower min_parties"
	case errors.Is(err, ceremony.ErrFault):
		hint = "keep this message, and do not simply retry with the same parties"
	case errors.Is(err, ceremony.ErrStalled):
		hint = "check the links, and run the same command again with a longer --timeout"
	case errors.Is(err, ceremony.ErrAborted):
		hint = "see that party's own message, then run the same command again"
	default:
		return err
	}
	return fmt.Errorf("%w; %s", err, hint)
}
