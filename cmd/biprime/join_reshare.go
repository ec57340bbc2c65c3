package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/cmd/biprime/internal/display"
	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

// dealFlags name the share that a holder brings to a resharing.
type dealFlags struct {
	cmd    *cobra.Command
	share  string
	unlock *unlockFlags
	yes    bool
}

func addDealFlags(cmd *cobra.Command) *dealFlags {
	f := &dealFlags{cmd: cmd, unlock: addUnlockFlags(cmd, "old-")}
	cmd.Flags().StringVar(&f.share, "share", "", "in a resharing, deal the share in this `FILE`")
	cmd.Flags().BoolVar(&f.yes, "yes", false, "deal without asking")
	ownVariable(cmd, "share")
	ownVariable(cmd, "yes")
	return f
}

// check refuses wrong usage before any passphrase is read.
func (f *dealFlags) check(c config.Ceremony) error {
	switch given := f.cmd.Flags().Changed("share"); {
	case c.From == nil && onCommandLine(f.cmd.Flag("share")):
		return usageError(errors.New("--share is for a resharing, whose file 'biprime init --from' writes"))
	case !given && (onCommandLine(f.cmd.Flag("old-passphrase-file")) || onCommandLine(f.cmd.Flag("old-identity"))):
		return usageError(errors.New("--old-passphrase-file and --old-identity open the share that --share names"))
	}
	return f.unlock.check(f.share, f.cmd.Flag("passphrase-file").Value.String())
}

// open returns the share that this node has agreed to deal, or nil if it brings none.
func (f *dealFlags) open(c config.Ceremony, self peer.ID, dir *outdir.Dir) (*threshold.Share, error) {
	if !f.cmd.Flags().Changed("share") {
		return nil, f.checkEmptyHanded(c, self)
	}
	if dir.ManagesShare(f.share) {
		return nil, inputError(f.share, errors.New("the new shares go into this directory, under such names; keep the old one elsewhere, or choose another --out"))
	}
	share, err := f.unlock.open(f.share)
	if err != nil {
		return nil, err
	}
	if err = share.Check(c.From); err != nil {
		err = inputError(f.share, fmt.Errorf("cannot be dealt in this resharing: %w", err))
	} else {
		f.warnIfPlain(c, self)
		err = approve(f.cmd, f.yes, describeHandover(c, share), "Hand the key to these parties?", "nothing was dealt")
	}
	if err != nil {
		share.Wipe()
		return nil, err
	}
	return share, nil
}

// warnIfPlain is for a holder that expects its new share to be locked like the old.
func (f *dealFlags) warnIfPlain(c config.Ceremony, self peer.ID) {
	stays := slices.ContainsFunc(c.Parties, func(party config.Party) bool { return party.ID == self })
	if stays && f.unlock.used && !f.cmd.Flags().Changed("passphrase-file") && !f.cmd.Flags().Changed("recipient") {
		tell(f.cmd, "warn", "the new share will not be encrypted, unless you give --passphrase-file or --recipient")
	}
}

func (f *dealFlags) checkEmptyHanded(c config.Ceremony, self peer.ID) error {
	isSelf := func(member config.Party) bool { return member.ID == self }
	if slices.ContainsFunc(c.Dealers, isSelf) {
		return usageError(errors.New("the file lists this node as a dealer, so it needs --share FILE"))
	}
	if slices.ContainsFunc(c.KnownHolders(), isSelf) {
		tell(f.cmd, "warn", "this node is a holder today, but deals nothing; if it still has its share, give --share FILE")
	}
	return nil
}

// describeHandover goes by peer IDs: a name proves nothing.
func describeHandover(c config.Ceremony, share *threshold.Share) []string {
	lines := []string{
		fmt.Sprintf("You are about to deal %s.", share),
		fmt.Sprintf("Any %d of these %d parties will then have the key, even if the ceremony fails:", c.Threshold, len(c.Parties)),
	}
	for _, party := range c.Parties {
		status := "NEW"
		if i := slices.IndexFunc(c.From.Parties, func(old cert.Party) bool { return old.ID == party.ID }); i >= 0 {
			status = fmt.Sprintf("holder %d today", i+1)
		}
		lines = append(lines, fmt.Sprintf("  %s  %-16s %s", party.ID, status, party.Name))
	}
	if c.MinParties < len(c.Parties) {
		lines = append(lines, fmt.Sprintf("As few as %d of them may end up with a share, if the rest are absent or left out.", c.MinParties))
	}
	for i, old := range c.From.Parties {
		if !slices.ContainsFunc(c.Parties, func(party config.Party) bool { return party.ID == old.ID }) {
			lines = append(lines, fmt.Sprintf("Holder %d today gets no new share: %s  %s", i+1, old.ID, old.Name))
		}
	}
	if old := c.From.Ceremony.Threshold; c.Threshold < old {
		lines = append(lines, fmt.Sprintf("This LOWERS the threshold, from %d.", old))
	}
	return append(lines, "Compare each new peer ID with its owner, by another channel than the one that brought the file.")
}

// tellWhatToDestroy ends a resharing, which revokes nothing by itself.
func (p *participant) tellWhatToDestroy(cmd *cobra.Command, s *display.Summary) {
	if p.options.Ceremony.From == nil {
		return
	}
	void := p.dir.VoidShares()
	if s == nil {
		if len(void) > 0 || p.options.Share != nil {
			tell(cmd, "info", "The old shares are still the key: keep them. Shares of an abandoned attempt may work too, so guard %s.", p.dir.Path())
		}
		return
	}
	for _, path := range void {
		tell(cmd, "warn", "destroy %s: the shares of an abandoned attempt can use the key too", path)
	}
	tell(cmd, "warn", "any %d old shares remain the key: once the new holders have tested their backups, every old holder must destroy its old share and all copies",
		p.options.Ceremony.From.Ceremony.Threshold)
}
