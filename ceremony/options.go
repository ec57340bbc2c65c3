package ceremony

import (
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/evidence"
	"github.com/biprime/biprime/threshold"
)

// Options describes one party's part in a ceremony. Only Ceremony, and one of
// Host and Identity, must be set. The functions are called one at a time, from
// the goroutine that called Run.
type Options struct {
	// Ceremony must mean the same at every party; addresses may differ.
	Ceremony config.Ceremony

	// Host is the libp2p host to run on, with its private key in its
	// peerstore. Run leaves it open. If nil, Run makes a host from Identity,
	// Listen, Announce and PortMap, and closes it at the end.
	Host host.Host
	// PubSub is Host's own pubsub, if it has one. If nil, Run starts one under
	// a protocol ID of this ceremony's, which disturbs no other on the host.
	PubSub *pubsub.PubSub

	Identity crypto.PrivKey        // this party's key, if Host is nil
	Listen   []multiaddr.Multiaddr // where to listen, if Host is nil
	Announce []multiaddr.Multiaddr // addresses that lead here though no interface has them, if Host is nil
	PortMap  bool                  // ask the router to forward a port, if Host is nil
	MDNS     bool                  // look for parties on the local network

	// Timeout is the longest wait for a missing party, and the longest time
	// without progress. The default is 10 minutes.
	Timeout time.Duration
	// WaitForever lifts Timeout from the wait for missing parties. It still
	// bounds the time in which all are here and nothing moves.
	WaitForever bool
	// Patience is how long to wait for everyone before going on with
	// Ceremony.MinParties. The default is a minute, or half of Timeout if that
	// is less.
	Patience time.Duration
	// Linger is how long to keep serving the certificate to listed parties
	// that do not have it. Run returns as soon as all have it.
	Linger time.Duration

	// Journal is a file that remembers this party's signature across a crash.
	// It holds no secret, and its directory must exist. Run creates it at the start, or resumes from it, and
	// removes it once it has passed the certificate on. A Run that fails, or is
	// cancelled before the other signers have the certificate, leaves it for the
	// next, unless it made it and began no attempt. Without it, a party that is
	// restarted while the signatures are being exchanged may sign a second
	// certificate, or leave the other signers waiting. With MinParties, that is evidence
	// against it. Never restore an older copy:
	// the party might then deny a signature. While Run
	// lasts it holds a lock on Journal + ".lock".
	Journal string
	// Certificate, if set, is the one that an earlier Run saved before it was
	// cut short. Run verifies it, and only passes it on and removes the journal.
	Certificate *cert.Certificate
	// Share is this party's share of Ceremony.From, if it is to deal it. That hands
	// the key to Ceremony.Parties at Ceremony.Threshold, even if no certificate
	// follows, so have both approved first. Run leaves the share as it is.
	Share *threshold.Share
	// SaveShare stores this party's share of a key, and is required unless the
	// purpose is a bare modulus or the party only deals. The party signs only
	// after it has returned nil. The share is wiped afterwards.
	SaveShare func(*threshold.Share) error
	// DiscardShare, if set, is called when the share that SaveShare was last
	// given, by this process or an earlier one with the same Journal, is void,
	// and before any further SaveShare. That rests on another party's word, so
	// set the share aside rather than destroy it. After a crash it may not have
	// been stored, or be gone already.
	DiscardShare func() error
	// SaveCertificate, if set, stores the verified certificate. The party
	// tells the others that it has it only after this has returned nil.
	SaveCertificate func(*cert.Certificate) error
	// SaveEvidence, if set, is given the proof against each guilty party as soon
	// as it is verified. Its failure is only a warning.
	SaveEvidence func(*evidence.Evidence) error
	// Progress, if set, is called whenever there is news. It must not block.
	Progress func(Progress)
}
