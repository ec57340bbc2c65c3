package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
)

// identityFlags say where the node's key is.
type identityFlags struct {
	cmd           *cobra.Command
	home, nodeKey string
}

func addIdentityFlags(cmd *cobra.Command) *identityFlags {
	f := &identityFlags{cmd: cmd}
	cmd.Flags().StringVar(&f.home, "home", "", "`directory` of this node's identity (default: biprime in the user's configuration directory)")
	cmd.Flags().StringVar(&f.nodeKey, "node-key", "", "use the identity or libp2p private key in this `file`, not the home's")
	return f
}

func (f *identityFlags) homeDir() (string, error) {
	if f.home != "" || f.nodeKey != "" { // the latter needs none
		return f.home, nil
	}
	return config.DefaultHome()
}

func (f *identityFlags) open(opts config.IdentityOptions) (*config.Identity, error) {
	dir, err := f.homeDir()
	if err != nil {
		return nil, err
	}
	return f.openIn(dir, opts)
}

func (f *identityFlags) openIn(dir string, opts config.IdentityOptions) (*config.Identity, error) {
	// An unset shell variable must not make the node another one.
	if f.cmd.Flag("node-key").Changed && f.nodeKey == "" {
		return nil, usageError(errors.New("--node-key needs the name of a file"))
	}
	opts.File = f.nodeKey
	identity, err := config.OpenIdentity(dir, opts)
	if err == nil && identity.Exposed {
		tell(f.cmd, "warn", "this node's key, in %s, is open to every user; give it mode 0600 or 0440", cmp.Or(f.nodeKey, dir))
	}
	return identity, err
}

// openListed opens the identity, which the ceremony file at path must list.
func (f *identityFlags) openListed(c *config.Ceremony, path string, opts config.IdentityOptions) (*config.Identity, error) {
	identity, err := f.open(opts)
	if err != nil || slices.Contains(invitedIDs(c), identity.ID) {
		return identity, err
	}
	_ = identity.Close()
	dir, _ := f.homeDir() // it has just worked
	source := "--home than " + dir
	if f.nodeKey != "" {
		source = "--node-key than " + f.nodeKey
	}
	return nil, fmt.Errorf("%s does not list this node: no party has the line id = %q; add it to every copy, or use another %s",
		path, identity.ID.String(), source)
}

// sockets returns where a join with the identity id answers check. The home may
// be read-only, or have too long a name for a socket.
func (f *identityFlags) sockets(id peer.ID) []string {
	var paths []string
	text := id.String()
	name := "join-" + text[len(text)-12:] + ".sock"
	if home, err := f.homeDir(); err == nil && home != "" {
		paths = append(paths, filepath.Join(home, name))
	}
	if cache, err := os.UserCacheDir(); err == nil {
		paths = append(paths, filepath.Join(cache, "biprime", name))
	}
	return paths
}

// invitedIDs returns nil for an open ceremony.
func invitedIDs(c *config.Ceremony) (ids []peer.ID) {
	for _, party := range c.Members() {
		ids = append(ids, party.ID)
	}
	return ids
}
