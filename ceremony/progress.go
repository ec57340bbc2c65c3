package ceremony

import (
	"encoding/base32"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/hashing"
)

// report calls Options.Progress, if there is a notice or anything has changed.
func (p *party) report(notice string) {
	if notice != "" {
		log.Infow(notice, "party", p.name(p.self))
	}
	p.show(notice)
}

// warn is report for a notice that a caller without Progress should see too.
func (p *party) warn(warning string) {
	log.Warnw(warning, "party", p.name(p.self))
	p.show("warning: " + warning)
}

func (p *party) show(notice string) {
	if p.opts.Progress == nil || p.own.state == stateFailed {
		return
	}
	present, absent := p.attendance()
	if len(present) > p.size { // more came to an open ceremony than it has room for
		present = without(present, []peer.ID{p.self})
		p.sortByArrival(present)
		present = slices.Sorted(slices.Values(append(present[:p.size-1], p.self)))
	}
	progress := Progress{Phase: p.phase, Needed: p.size, Restarts: p.result.Restarts, BytesSent: p.bytesSent()}
	if p.own.state != stateWaiting {
		present = p.roster
		absent = without(p.expected(), p.roster)
		progress.Fingerprint = fingerprint(p.hello.ceremony, p.roster)
		if p.attempt != nil {
			progress.Candidates = max(p.attempt.progress.Candidates, p.result.Candidates)
			progress.Expected = p.attempt.progress.Expected
		}
		if p.own.state == stateRunning {
			progress.Slowest, progress.ExpectedTime = p.forecast()
		}
	}
	progress.Present, progress.Missing = p.peers(present), p.peers(absent)
	if notice == "" && reflect.DeepEqual(progress, p.reported) {
		return
	}
	p.reported = progress
	progress.Present, progress.Missing, progress.Notice = p.peers(present), p.peers(absent), notice
	p.opts.Progress(progress)
}

// fingerprint has 80 bits: showing two people different rosters with one
// fingerprint takes some 2^40 tries, after they have come. Its alphabet is
// Crockford's, which leaves out letters that are taken for digits.
func fingerprint(ceremony [32]byte, roster []peer.ID) string {
	fields := [][]byte{ceremony[:]}
	for _, id := range roster {
		fields = append(fields, []byte(id))
	}
	digest := hashing.Sum("biprime/1/roster-fingerprint", fields...)
	text := base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").EncodeToString(digest[:10])
	return text[:4] + "-" + text[4:8] + "-" + text[8:12] + "-" + text[12:]
}

func (p *party) name(id peer.ID) string {
	if name := p.member(id).Name; name != "" {
		return name
	}
	return config.Nickname(id)
}

// member returns the zero Party for one that the ceremony does not list.
func (p *party) member(id peer.ID) config.Party {
	for _, list := range [][]config.Party{p.opts.Ceremony.Parties, p.opts.Ceremony.Dealers} {
		if i := slices.IndexFunc(list, func(m config.Party) bool { return m.ID == id }); i >= 0 {
			return list[i]
		}
	}
	return config.Party{}
}

func (p *party) peers(ids []peer.ID) []Peer {
	var peers []Peer
	for _, id := range ids {
		peers = append(peers, Peer{Name: p.name(id), ID: id})
	}
	return peers
}

// names lists parties in a sentence.
func (p *party) names(ids []peer.ID) string {
	const most = 12
	var names []string
	for _, id := range ids[:min(len(ids), most)] {
		names = append(names, p.name(id))
	}
	if len(ids) > most {
		names = append(names, fmt.Sprintf("%d more", len(ids)-most))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

func without(ids, unwanted []peer.ID) []peer.ID {
	return slices.DeleteFunc(slices.Clone(ids), func(id peer.ID) bool { return slices.Contains(unwanted, id) })
}
