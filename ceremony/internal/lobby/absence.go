package lobby

import (
	"context"
	"errors"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/multiformats/go-multistream"
)

var (
	errNoAnswer  = errors.New("it is connected but does not answer: its process may be suspended")
	errNotJoined = errors.New("it is connected, but has not joined a ceremony of this name")
	errNoStreams = errors.New("this host is short of streams or memory")
)

// Absences returns the likely cause for each peer that is not heard, where one is
// known, as a printable line.
func (l *Lobby) Absences() map[peer.ID]string {
	l.mu.Lock()
	defer l.mu.Unlock()
	causes := map[peer.ID]string{}
	for id, k := range l.contacts {
		const silent = "it fell silent, as if its process were suspended or its network gone"
		switch {
		case k.current != nil:
		case k.fellSilent && k.unreached != "":
			causes[id] = silent + " (" + k.unreached + ")"
		case k.fellSilent:
			causes[id] = silent
		case k.unreached != "":
			causes[id] = k.unreached
		}
	}
	return causes
}

// noteUnreached keeps the outcome of a try to speak to k, unless we cut it short.
func (l *Lobby) noteUnreached(k *contact, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil {
		k.unreached = ""
	} else if !errors.Is(err, context.Canceled) {
		k.unreached = err.Error()
	}
}

// explainNoStream rewords the outcome of opening a stream to a connected peer.
func explainNoStream(err error) error {
	switch {
	case err == nil, errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, network.ErrResourceLimitExceeded):
		return errNoStreams
	case isTimeout(err):
		return errNoAnswer
	case errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}):
		return errNotJoined
	default:
		return errors.New("it drops the connection: it may not list this node")
	}
}
