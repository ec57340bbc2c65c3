package main

import (
	"fmt"
	"strings"

	"github.com/multiformats/go-multiaddr"
	"github.com/spf13/cobra"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

const announceUsage = "public `multiaddr` that leads here, if no interface has it; repeatable"

// nodeFlags are the settings of one node, as opposed to those of a ceremony.
type nodeFlags struct {
	identity  *identityFlags
	listen    []string
	announce  []string
	bootstrap []string
	mdns      bool
	portMap   bool
}

func addNodeFlags(cmd *cobra.Command) *nodeFlags {
	node := &nodeFlags{identity: addIdentityFlags(cmd)}
	flags := cmd.Flags()
	flags.StringSliceVar(&node.listen, "listen", nil, "listen on this `multiaddr`; repeatable (default: a free port on every interface)")
	flags.StringSliceVar(&node.announce, "announce", nil, announceUsage)
	ownVariable(cmd, "announce")
	flags.StringSliceVar(&node.bootstrap, "bootstrap", nil, "also use the bootstrap node at this `multiaddr`; repeatable")
	flags.BoolVar(&node.mdns, "mdns", true, "find parties on the local network by mDNS")
	flags.BoolVar(&node.portMap, "port-map", false, "ask the router to forward a port, by UPnP or NAT-PMP")
	return node
}

// arguments returns the flags that give another command the same node.
func (n *nodeFlags) arguments() []string {
	var args []string
	add := func(flag string, values ...string) {
		for _, value := range values {
			if value != "" {
				args = append(args, flag, value)
			}
		}
	}
	add("--home", n.identity.home)
	add("--node-key", n.identity.nodeKey)
	add("--listen", n.listen...)
	add("--announce", n.announce...)
	add("--bootstrap", n.bootstrap...)
	if !n.mdns {
		args = append(args, "--mdns=false")
	}
	if n.portMap {
		args = append(args, "--port-map")
	}
	return args
}

// hostOptions describes this node's host in the ceremony c, but for its identity.
func (n *nodeFlags) hostOptions(c *config.Ceremony) (opts p2p.HostOptions, err error) {
	opts = p2p.HostOptions{Parties: c.Size(), Allow: invitedIDs(c), Relays: c.Bootstrap, PortMap: n.portMap}
	if opts.Listen, err = parseMultiaddrs("listen", n.listen); err != nil {
		return opts, err
	}
	opts.Announce, err = parseMultiaddrs("announce", n.announce)
	return opts, err
}

// addBootstrap adds the nodes of --bootstrap to those of the ceremony.
func (n *nodeFlags) addBootstrap(c *config.Ceremony) error {
	return addBootstrapNodes(c, n.bootstrap)
}

func addBootstrapNodes(c *config.Ceremony, addresses []string) error {
	for _, address := range addresses {
		if err := c.AddBootstrap(address); err != nil {
			return usageError(fmt.Errorf("--bootstrap: %w", err))
		}
	}
	return nil
}

func parseMultiaddrs(flag string, texts []string) ([]multiaddr.Multiaddr, error) {
	var addrs []multiaddr.Multiaddr
	for _, text := range texts {
		addr, err := multiaddr.NewMultiaddr(strings.TrimSpace(text))
		if err != nil || strings.Contains(text, "/p2p") {
			return nil, usageError(fmt.Errorf("--%s takes a multiaddr without a peer ID, such as /ip4/192.0.2.1/tcp/4001, not %q", flag, text))
		}
		addrs = append(addrs, addr)
	}
	return addrs, nil
}
