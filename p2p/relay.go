package p2p

import (
	"context"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/multiformats/go-multiaddr"
)

const (
	reserveTimeout = 15 * time.Second
	reserveEvery   = time.Minute // well within the hour that other relays grant
)

// circuitAddrs returns the addresses of whoever has a slot on the relays. A host
// announces them from the start, since dialling an empty slot fails at once.
// libp2p's AutoRelay would wait for AutoNAT, and skip relays on private networks.
func circuitAddrs(relays []peer.AddrInfo) []multiaddr.Multiaddr {
	var addrs []multiaddr.Multiaddr
	for _, relay := range relays {
		circuit, err := multiaddr.NewMultiaddr("/p2p/" + relay.ID.String() + "/p2p-circuit")
		if err != nil {
			continue // reserving reports the bad ID
		}
		for _, addr := range relay.Addrs {
			addrs = append(addrs, addr.Encapsulate(circuit))
		}
	}
	return addrs
}

func (h *Host) useRelays(ctx context.Context, relays []peer.AddrInfo) error {
	identified, err := h.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))
	if err != nil {
		return err
	}
	h.workers.Go(func() { h.bypassRelays(ctx, identified, setOfPeers(peer.AddrInfosToIDs(relays))) })
	for _, relay := range relays {
		h.Peerstore().AddAddrs(relay.ID, relay.Addrs, peerstore.PermanentAddrTTL)
		h.workers.Go(func() { h.keepSlot(ctx, relay) })
	}
	return nil
}

// keepSlot holds a reservation, and renews it whenever the connection changes:
// a relay forgets it when it restarts or loses us.
func (h *Host) keepSlot(ctx context.Context, relay peer.AddrInfo) {
	changed, stop := watchConnections(h, relay.ID)
	defer stop()
	pause := retryPause{limit: time.Second}
	for ctx.Err() == nil {
		if err := h.reserve(ctx, relay); err != nil {
			log.Debugw("no slot on the relay yet", "relay", relay.ID, "error", err)
			pause.wait(ctx)
			continue
		}
		pause.last = 0
		select {
		case <-changed:
		case <-time.After(reserveEvery):
		case <-ctx.Done():
		}
	}
}

func (h *Host) reserve(ctx context.Context, relay peer.AddrInfo) error {
	ctx, cancel := context.WithTimeout(ctx, reserveTimeout)
	defer cancel()
	if err := Dial(ctx, h, relay.ID); err != nil {
		return err
	}
	_, err := client.Reserve(ctx, h, relay)
	return err
}

// bypassRelays notes where the relays see us, and dials a peer that has reached
// us through one, now that it has told us its addresses.
func (h *Host) bypassRelays(ctx context.Context, identified event.Subscription, relays map[peer.ID]bool) {
	defer func() { _ = identified.Close() }()
	for {
		select {
		case <-ctx.Done():
			return
		case e := <-identified.Out():
			news := e.(event.EvtPeerIdentificationCompleted)
			if relays[news.Peer] && news.ObservedAddr != nil {
				h.observed.add(news.Peer, news.ObservedAddr)
			}
			if onlyRelayed(h, news.Peer) {
				h.workers.Go(func() { h.dialBack(ctx, news.Conn) })
			}
		}
	}
}

func (h *Host) dialBack(ctx context.Context, relayed network.Conn) {
	if canPunchHoles(h) {
		return // that starts with the same dial
	}
	// The ends take turns. The one that dialled has just failed, so it goes last.
	if relayed.Stat().Direction == network.DirOutbound && !waitOrDone(ctx, dialBackWait/3) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, dialBackWait)
	defer cancel()
	if err := dialDirect(ctx, h, relayed.RemotePeer()); err != nil {
		log.Debugw("staying on the relay", "peer", relayed.RemotePeer(), "error", err)
	}
}
