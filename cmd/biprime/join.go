package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cmd/biprime/internal/metrics"
	"github.com/biprime/biprime/cmd/biprime/internal/outdir"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/threshold"
)

// openFlags describe an open ceremony. A file says all of this itself.
var openFlags = []string{"name", "parties", "min-parties", "bits", "protocol", "purpose", "threshold"}

// ceremonyVariable stands for FILE, where the command line names no ceremony.
const ceremonyVariable = "BIPRIME_CEREMONY"

type joinFlags struct {
	open     config.Ceremony
	node     *nodeFlags
	metrics  *metricsFlag
	readLock func() (threshold.Lock, error)
	deal     *dealFlags

	timeout, patience, linger time.Duration
	out                       string
	waitForever, json         bool
}

func joinCommand() *cobra.Command {
	var f joinFlags
	cmd := &cobra.Command{
		Use:   "join {FILE | --name NAME --parties N}",
		Short: "Take part in a ceremony",
		Long: `Take part in the ceremony that FILE describes, or in an open one among the first
N nodes that find each other under NAME. Anyone in reach can enter an open
ceremony, so compare the roster code aloud. With neither, FILE is the value of
BIPRIME_CEREMONY.

The result is DIR/certificate.json, and for a key this party's DIR/share-N.
Nothing is overwritten. After a crash, run the same command in the same place:
it resumes from DIR/journal-ID. Parties on one machine can share DIR, and in an
open ceremony a home as well: each takes the next free identity in it.

If DIR already has the certificate of FILE, and this party's share if it has one,
join reports that result again and exits with 0.

In a resharing, a holder gives --share. It is shown who will have the key, and at
a terminal is asked first. --passphrase-file and --recipient lock the new share,
and the --old- flags open the old one, which is left as it is.`,
		Example: `  biprime join --name party --parties 3
  biprime join ceremony.toml --listen /ip4/0.0.0.0/tcp/4001 --metrics 127.0.0.1:9090`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.open.Name, "name", "", "`name` of an open ceremony")
	flags.IntVar(&f.open.MinParties, "min-parties", 0, "majority that may go on without the rest (default: all must take part)")
	addSearchFlags(cmd, &f.open, 0)
	addPurposeFlags(cmd, &f.open)
	f.node, f.metrics, f.readLock = addNodeFlags(cmd), addMetricsFlag(cmd), addLockFlags(cmd)
	f.deal = addDealFlags(cmd)
	flags.DurationVar(&f.timeout, "timeout", 10*time.Minute, "longest wait for a missing party, or without progress")
	flags.BoolVar(&f.waitForever, "wait-forever", false, "wait for missing parties without limit; --timeout still ends a stall")
	flags.DurationVar(&f.patience, "patience", 0, "wait for everyone before going on with min_parties (default: 1m, or half the timeout if less)")
	flags.DurationVar(&f.linger, "linger", 30*time.Second, "longest stay after the end, for parties that lack the certificate")
	flags.StringVar(&f.out, "out", "", "`directory` for the results (default: biprime-NAME)")
	flags.BoolVar(&f.json, "json", false, "print the summary as JSON, with the costs by phase")
	return cmd
}

// run checks everything that can be checked, and only then joins.
func (f *joinFlags) run(cmd *cobra.Command, args []string) error {
	p := participant{file: ceremonyPath(cmd, args), json: f.json, node: f.node}
	var err error
	if p.options, err = f.ceremonyOptions(cmd, p.file); err != nil {
		return err
	}
	c := p.options.Ceremony
	if p.host, err = f.node.hostOptions(&c); err != nil {
		return err
	}
	if err := f.metrics.check(); err != nil {
		return err
	}
	if err := f.deal.check(c); err != nil {
		return err
	}
	lock, err := lockFor(cmd, c, f.readLock)
	if err != nil {
		return err
	}
	if f.metrics.address != "" {
		if p.metrics, err = metrics.ServeCeremony(f.metrics.address); err != nil {
			return err
		}
		defer p.metrics.Close()
	}
	out := f.out
	if out == "" {
		out = outdir.NameFor(c.Name)
	}
	if p.dir, err = outdir.Open(out); err != nil {
		return err
	}
	defer p.dir.RemoveIfUnused()
	identity, err := f.openIdentity(c, p.file, p.dir)
	if err != nil {
		return err
	}
	defer func() { _ = identity.Close() }()

	// With a certificate there, the old share is not needed, and may be gone.
	if c.From != nil && !p.dir.HasCertificate() {
		if p.options.Share, err = f.deal.open(c, identity.ID, p.dir); err != nil {
			return err
		}
		if p.options.Share != nil {
			defer p.options.Share.Wipe()
		}
	}
	p.host.Identity, p.options.Journal = identity.Key, p.dir.JournalPath(identity.ID)
	p.self, p.files = identity.ID, p.dir.Party(identity.ID, lock)
	return p.takePart(cmd)
}

// ceremonyPath returns "" for an open ceremony.
func ceremonyPath(cmd *cobra.Command, args []string) string {
	switch {
	case len(args) > 0:
		return args[0]
	case cmd.Flag("name").Changed && cmd.Flag("parties").Changed:
		return ""
	}
	return strings.TrimSpace(os.Getenv(ceremonyVariable))
}

func (f *joinFlags) ceremonyOptions(cmd *cobra.Command, file string) (ceremony.Options, error) {
	opts := ceremony.Options{
		MDNS: f.node.mdns, Timeout: f.timeout, WaitForever: f.waitForever, Patience: f.patience, Linger: f.linger,
	}
	if err := f.checkWaits(); err != nil {
		return opts, settingError(cmd, err)
	}
	c, err := f.chooseCeremony(cmd, file)
	if err != nil {
		return opts, err
	}
	if err := f.node.addBootstrap(c); err != nil {
		return opts, err
	}
	if file == "" && !f.node.mdns && len(c.Bootstrap) == 0 {
		return opts, settingError(cmd, errors.New("without mDNS, an open ceremony needs --bootstrap to find its parties"))
	}
	opts.Ceremony = c.Normalized()
	return opts, nil
}

func (f *joinFlags) checkWaits() error {
	switch {
	case f.timeout <= 0:
		return fmt.Errorf("--timeout must be positive, such as 10m, not %v; --wait-forever waits without limit", f.timeout)
	case f.patience < 0 || f.patience >= f.timeout:
		return fmt.Errorf("--patience must be between 0 and the timeout of %v, not %v", f.timeout, f.patience)
	case f.linger < 0:
		return fmt.Errorf("--linger must not be negative, as %v is", f.linger)
	}
	return nil
}

func (f *joinFlags) chooseCeremony(cmd *cobra.Command, file string) (*config.Ceremony, error) {
	if file == "" {
		if !cmd.Flag("name").Changed || !cmd.Flag("parties").Changed {
			return nil, usageError(errors.New("give a ceremony FILE, or --name and --parties for an open ceremony"))
		}
		return &f.open, checkParameters(cmd, f.open)
	}
	for _, name := range openFlags {
		if onCommandLine(cmd.Flag(name)) {
			return nil, usageError(fmt.Errorf("--%s is for an open ceremony; with a FILE, the file decides", name))
		}
	}
	return config.Load(file)
}

func (f *joinFlags) openIdentity(c config.Ceremony, file string, dir *outdir.Dir) (*config.Identity, error) {
	if file != "" {
		return f.node.identity.openListed(&c, file, config.IdentityOptions{Lock: true})
	}
	home, err := f.node.identity.homeDir()
	if err != nil {
		return nil, err
	}
	if f.node.identity.nodeKey == "" {
		if identity, found := config.ReclaimIdentity(home, dir.HasJournal); found {
			return identity, nil
		}
	}
	return f.node.identity.openIn(home, config.IdentityOptions{NextFree: true})
}
