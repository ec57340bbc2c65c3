package ceremony

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/internal/textfile"
)

// maxCauses is how many different causes one message gives.
const maxCauses = 3

// noticeAbsences says why parties may be absent, well before the timeout. It
// speaks again only when the causes change, and then not often.
func (p *party) noticeAbsences(now time.Time) {
	if now.Sub(p.since) < p.silence()/3 || now.Sub(p.causesNoticed) < p.silence() {
		return
	}
	_, absent := p.attendance()
	if p.expected() == nil {
		absent = p.unmet()
	}
	if causes := p.likelyCauses(absent); causes != "" && causes != p.causes {
		p.causes, p.causesNoticed = causes, now
		p.report("still waiting" + causes)
	}
}

// unmet returns the guests of an open ceremony that were found, but never heard.
func (p *party) unmet() []peer.ID {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(p.lobby.Absences())), func(id peer.ID) bool { return p.others[id] != nil })
}

// likelyCauses returns clauses about absent parties, each after a semicolon.
func (p *party) likelyCauses(absent []peer.ID) string {
	causes := p.lobby.Absences()
	var text strings.Builder
	explained := slices.DeleteFunc(without(absent, p.objectors(absent)), func(id peer.ID) bool { return causes[id] == "" })
	for n, rest := 0, explained; n < maxCauses && len(rest) > 0; n++ {
		cause := causes[rest[0]]
		alike := slices.DeleteFunc(slices.Clone(rest), func(id peer.ID) bool { return causes[id] != cause })
		fmt.Fprintf(&text, "; %s: %s", p.names(alike), cause)
		rest = without(rest, alike)
	}
	if listedAt := p.deafAddress(); listedAt != nil && len(explained) > 0 {
		fmt.Fprintf(&text, "; this node is listed at %s, but does not listen on that port: it may need --listen", textfile.Printable(listedAt.String()))
	}
	return text.String()
}

// deafAddress returns where the ceremony lists this node, if the host has none of
// the ports listed. Only ports are compared, as a router may stand between.
func (p *party) deafAddress() multiaddr.Multiaddr {
	open := slices.Concat(p.opts.Host.Network().ListenAddresses(), p.opts.Host.Addrs())
	var deaf multiaddr.Multiaddr
	for _, address := range p.member(p.self).Addrs {
		if portOf(address) == "" {
			continue
		}
		if slices.ContainsFunc(open, func(own multiaddr.Multiaddr) bool { return portOf(own) == portOf(address) }) {
			return nil
		}
		deaf = address
	}
	return deaf
}

// portOf returns text such as "/tcp/4001", or "" if address leads through a relay.
func portOf(address multiaddr.Multiaddr) (port string) {
	for _, part := range address {
		switch part.Code() {
		case multiaddr.P_TCP, multiaddr.P_UDP:
			port = part.String()
		case multiaddr.P_CIRCUIT:
			return ""
		}
	}
	return port
}

// noticeLostBootstrap says once why nobody may come, well before the timeout.
func (p *party) noticeLostBootstrap(now time.Time) {
	nodes := p.opts.Ceremony.Bootstrap
	if p.bootstrapNoticed || len(nodes) == 0 || now.Sub(p.since) < p.silence()/3 {
		return
	}
	connected := func(node peer.AddrInfo) bool { return len(p.opts.Host.Network().ConnsToPeer(node.ID)) > 0 }
	if !slices.ContainsFunc(nodes, connected) {
		p.bootstrapNoticed = true
		p.report("no bootstrap node can be reached; still trying")
	}
}
