package ceremony

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony/internal/link"
	"github.com/biprime/biprime/ceremony/internal/lobby"
	"github.com/biprime/biprime/ceremony/internal/wire"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/terms"
	"github.com/biprime/biprime/mpc"
	"github.com/biprime/biprime/p2p"
)

var log = golog.Logger("biprime/ceremony")

const (
	defaultTimeout = 10 * time.Minute
	// flushLimit bounds the wait for peers to read our last status.
	flushLimit = 5 * time.Second
	// spareGuests is how many more peers than it needs an open ceremony talks to.
	spareGuests = 64
)

// Run takes part in a ceremony, and returns once it has the certificate and has
// passed it on. If the ceremony fails, the error is an *Error. If ctx ends
// first, it is ctx's, and the others see a party that has gone missing. If ctx
// ends while the certificate is being passed on, Run still returns it.
//
// Run leaves nothing on the caller's host or pubsub but connections. Ceremonies
// of different names can run on one host at once.
func Run(ctx context.Context, opts Options) (*Result, error) {
	opts.Ceremony = opts.Ceremony.Normalized()
	opts.Timeout = cmp.Or(opts.Timeout, defaultTimeout)
	opts.Patience = cmp.Or(opts.Patience, min(time.Minute, opts.Timeout/2))
	self, err := opts.check()
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	unlock, err := lockJournal(opts.Journal)
	if err != nil {
		return nil, err
	}
	defer unlock()
	journal, err := openJournal(opts.Journal, opts.Ceremony, self)
	if err != nil {
		return nil, err
	}
	defer journal.removeIfUnused()
	if opts.Host == nil {
		own, err := p2p.NewHost(p2p.HostOptions{
			Identity: opts.Identity, Listen: opts.Listen, Announce: opts.Announce, PortMap: opts.PortMap,
			Parties: sizeOf(opts.Ceremony), Allow: listedIDs(opts.Ceremony), Relays: opts.Ceremony.Bootstrap,
		})
		if err != nil {
			return nil, err
		}
		defer func() { _ = own.Close() }()
		// A caller's host may run several ceremonies, and can answer for only one.
		defer p2p.ServeProbe(own, p2p.ProbeOptions{
			Allow: listedIDs(opts.Ceremony), Ceremony: opts.Ceremony.Hash(), Settings: string(terms.Of(opts.Ceremony)),
		})()
		opts.Host = own
	}
	result, err := newParty(opts, journal).join(ctx)
	if errors.Is(err, wire.ErrNameInUse) {
		err = &Error{Kind: ErrDuplicate, Detail: fmt.Sprintf("this host already runs the ceremony %q", opts.Ceremony.Name)}
	}
	return result, err
}

// check returns this party's ID, or the first thing that is wrong with o.
func (o Options) check() (peer.ID, error) {
	if err := o.Ceremony.Validate(); err != nil {
		return "", err
	}
	switch {
	case o.Timeout < 0 || o.Patience < 0 || o.Linger < 0:
		return "", errors.New("the options Timeout, Patience and Linger must not be negative")
	case o.Ceremony.Purpose != config.PurposeModulus && o.SaveShare == nil && !o.onlyDeals():
		return "", fmt.Errorf("the purpose %q needs SaveShare, or this party's share would be lost", o.Ceremony.Purpose)
	case o.Host == nil && o.Identity == nil:
		return "", errors.New("set Host, or Identity for a host to be made")
	case o.Host == nil && o.PubSub != nil:
		return "", errors.New("a PubSub needs the Host that it runs on")
	case o.Host != nil && o.Identity != nil && !o.Host.ID().MatchesPrivateKey(o.Identity):
		return "", errors.New("the Identity is not the key of the Host")
	}
	self, err := o.self()
	if err == nil && o.Ceremony.OpenSize == 0 && !slices.Contains(listedIDs(o.Ceremony), self) {
		err = fmt.Errorf("the ceremony %q does not list this node, %s", o.Ceremony.Name, self)
	}
	if err == nil {
		err = o.checkShare(self)
	}
	return self, err
}

func (o Options) self() (peer.ID, error) {
	if o.Host != nil {
		return o.Host.ID(), nil
	}
	return peer.IDFromPrivateKey(o.Identity)
}

// warnings returns what the caller should know before the ceremony starts.
func (o Options) warnings() (warnings []string) {
	if o.Certificate != nil {
		return nil
	}
	if o.Ceremony.Protocol == config.ProtocolClassic && o.Ceremony.From == nil {
		warnings = append(warnings, "the protocol classic keeps the factors secret only if every party follows it; "+
			"against parties that cheat, use sieve")
	}
	if o.Ceremony.Purpose != config.PurposeModulus && o.Journal == "" {
		warnings = append(warnings, "a key is being made without a Journal; after a crash, "+
			"this party could sign for a second key, and lose its share of the first")
	}
	return warnings
}

// listedIDs returns nil for an open ceremony.
func listedIDs(c config.Ceremony) []peer.ID {
	var ids []peer.ID
	for _, party := range c.Members() {
		ids = append(ids, party.ID)
	}
	return ids
}

// sizeOf is that of a full roster.
func sizeOf(c config.Ceremony) int { return c.Size() + len(c.Dealers) }

// lanes is the same in every attempt, whoever is left out. A resharing uses only one.
func (v *view) lanes() int {
	if v.resharing != nil {
		return mpc.Lanes
	}
	return mpc.LanesFor(v.size)
}

// join puts the party on the network, runs it, and takes it off again.
func (p *party) join(ctx context.Context) (*Result, error) {
	c, h := p.opts.Ceremony, p.opts.Host
	meeting := lobby.Options{
		Name: c.Name, Guests: p.size + spareGuests, Hello: p.hello.head(), Details: p.hello.terms, Differs: p.hello.needsTerms,
		MaxStatus: maxStatus(c.Bits, p.size) + chainRoom(c), Silence: p.silence(),
	}
	for _, party := range c.Members() {
		meeting.Listed = append(meeting.Listed, peer.AddrInfo{ID: party.ID, Addrs: party.Addrs})
	}
	var err error
	p.transport, err = link.NewTransport(h, link.TransportOptions{
		Name: c.Name, PubSub: p.opts.PubSub, Listed: p.listed,
		Parties: p.size, Lanes: p.lanes(), MaxBroadcast: mpc.MaxBroadcast(c.Bits),
	})
	if err != nil {
		return nil, err
	}
	defer p.transport.Close()
	meeting.Heard = p.transport.Heard
	if p.lobby, err = lobby.Open(h, meeting); err != nil {
		return nil, err
	}
	defer func() {
		flush, cancel := context.WithTimeout(ctx, flushLimit)
		defer cancel()
		if p.own.state == stateWaiting || p.own.state == stateRunning {
			cancel() // nobody needs to hear of it
		}
		p.lobby.Close(flush)
	}()
	if p.opts.MDNS || len(c.Bootstrap) > 0 {
		discovery, err := p2p.Discover(h, p2p.DiscoveryOptions{
			Name: c.Name, Wanted: p.listed, MDNS: p.opts.MDNS, Bootstrap: c.Bootstrap, Found: p.lobby.Invite,
			Complete: p.complete.Load,
		})
		if err != nil {
			return nil, err
		}
		defer func() { _ = discovery.Close() }()
		p.report(discovery.Notice())
	}
	return p.run(ctx)
}
