package mpc

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/ot"
)

// startOT runs the pair's base OTs.
func (l *lane) startOT(whole *link) error {
	return l.eachEnd(whole, func(end *link, sending bool) (err error) {
		stream := &meteredStream{ReadWriter: end.stream, meter: &l.meter}
		name := func(sender, receiver int) []byte {
			sum := hashing.Sum("biprime/1/pair", l.session[:], hashing.Int(sender), hashing.Int(receiver))
			return sum[:]
		}
		if sending {
			end.sender, err = ot.NewSender(stream, name(l.Self, end.peer))
		} else {
			end.receiver, err = ot.NewReceiver(stream, name(end.peer, l.Self))
		}
		return end.blameOT(err)
	})
}

// eachTransfer holds an OT conversation at every end of every link.
func (l *lane) eachTransfer(converse func(*link, io.ReadWriter) error) error {
	return l.inTurns(func(whole *link) error {
		return l.eachEnd(whole, func(end *link, _ bool) error { return l.transfer(end, converse) })
	})
}

// inTurns is eachLink for OTs, which the receiver starts: as its slots allow, and in
// the order of their ranks. Hundreds that all computed at once would keep the
// host from answering its peers.
func (l *lane) inTurns(converse func(*link) error) error {
	var queue []*link
	for _, link := range l.links {
		if link.rank = (l.Self - link.peer + l.Parties) % l.Parties; l.isDuplex() || !l.sendsTo(link.peer) {
			link.rank, queue = l.Parties-link.rank, append(queue, link)
		}
	}
	slices.SortFunc(queue, func(a, b *link) int { return a.rank - b.rank })
	turns := make([]chan struct{}, len(queue)+1)
	for i := range turns {
		turns[i] = make(chan struct{})
	}
	close(turns[0])
	return l.eachLink(func(whole *link) error {
		defer func() { whole.rank = 0 }()
		if place := slices.Index(queue, whole); place >= 0 {
			<-turns[place]
			slot, err := l.takeSlot()
			close(turns[place+1])
			if err != nil {
				return err
			}
			defer func() { <-slot }()
		}
		return converse(whole)
	})
}

// sendsTo reports whether this party is the OT sender of a link that is not duplex.
func (p *party) sendsTo(peer int) bool { return p.seed.OTSender(p.Self, peer) == p.Self }

func (l *lane) takeSlot() (chan struct{}, error) {
	select {
	case l.otSlot <- struct{}{}:
		return l.otSlot, nil
	case l.otSlots <- struct{}{}:
		return l.otSlots, nil
	case <-l.ctx.Done():
		return nil, l.ctx.Err()
	}
}

// transfer runs one OT conversation. The receiver, who speaks first, starts it
// with a header, so that a failed check is never due to differing transcripts.
func (l *lane) transfer(link *link, converse func(*link, io.ReadWriter) error) error {
	if link.sender != nil {
		if _, err := l.receive(link, kindOT, 0); err != nil {
			return err
		}
	} else if err := l.send(link, kindOT, nil); err != nil {
		return err
	}
	before := link.transfers()
	err := converse(link, &meteredStream{ReadWriter: link.stream, meter: &l.meter, speaking: link.sender == nil})
	l.count(Cost{OTs: int64(link.transfers() - before)})
	return link.blameOT(err)
}

func (k *link) blameOT(err error) error {
	if errors.Is(err, ot.ErrCheat) {
		return blame(k.peer, fmt.Sprintf("cheated in an oblivious transfer: %v", err))
	}
	return err
}

func (k *link) transfers() uint64 {
	if k.sender != nil {
		return k.sender.Transfers()
	}
	return k.receiver.Transfers()
}

func (k *link) wipe() {
	if k.sender != nil {
		k.sender.Wipe()
	}
	if k.receiver != nil {
		k.receiver.Wipe()
	}
}
