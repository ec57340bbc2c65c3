package p2p

import (
	"fmt"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/miekg/dns"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// The records are those of libp2p's mDNS specification, under our own service
// and with the rendezvous added.
const (
	mdnsService    = "_biprime._udp.local."
	mdnsAddrKey    = "dnsaddr="
	mdnsMeetingKey = "rendezvous="
	mdnsMaxAddrs   = 8 // so that they fit one packet
	mdnsLifetime   = 120
	mdnsUnusedPort = 4001 // DNS-SD demands one, and an address; peers read the text

	// mdnsFreshBit in a question's class marks the first queries of a host that
	// has just come (RFC 6762, section 5.4).
	mdnsFreshBit = 1 << 15
)

// announcement says where a party is on one network.
type announcement struct {
	id         peer.ID
	rendezvous string
	addrs      []multiaddr.Multiaddr
}

func (a announcement) message(instance string, kind mdnsKind) *dns.Msg {
	name, machine := instance+"."+mdnsService, instance+".local."
	header := func(name string, kind uint16) dns.RR_Header {
		return dns.RR_Header{Name: name, Rrtype: kind, Class: dns.ClassINET, Ttl: mdnsLifetime}
	}
	message := &dns.Msg{Compress: true, Extra: []dns.RR{
		&dns.TXT{Hdr: header(name, dns.TypeTXT), Txt: a.text()},
		&dns.SRV{Hdr: header(name, dns.TypeSRV), Port: mdnsUnusedPort, Target: machine},
	}}
	if ip, _ := splitIP(a.addrs[0]); ip.Is4() {
		message.Extra = append(message.Extra, &dns.A{Hdr: header(machine, dns.TypeA), A: ip.AsSlice()})
	} else {
		message.Extra = append(message.Extra, &dns.AAAA{Hdr: header(machine, dns.TypeAAAA), AAAA: ip.AsSlice()})
	}
	question := dns.Question{Name: mdnsService, Qtype: dns.TypePTR, Qclass: dns.ClassINET}
	if kind == mdnsUrgentQuery {
		question.Qclass |= mdnsFreshBit
	}
	if kind == mdnsAnswer {
		message.Response, message.Authoritative = true, true
		message.Answer = []dns.RR{&dns.PTR{Hdr: header(mdnsService, dns.TypePTR), Ptr: name}}
	} else {
		message.Question = []dns.Question{question}
	}
	return message
}

func (a announcement) text() []string {
	// A laptop has many global IPv6 addresses, which must not crowd out the rest.
	rank := func(addr multiaddr.Multiaddr) int {
		if ip, _ := splitIP(addr); ip.Is4() {
			return 0
		} else if ip.IsLinkLocalUnicast() {
			return 1
		}
		return 2
	}
	addrs := slices.SortedStableFunc(slices.Values(a.addrs), func(x, y multiaddr.Multiaddr) int { return rank(x) - rank(y) })
	text := []string{mdnsMeetingKey + a.rendezvous}
	for _, addr := range addrs {
		if entry := fmt.Sprintf("%s%s/p2p/%s", mdnsAddrKey, addr, a.id); len(entry) <= 255 && len(text) <= mdnsMaxAddrs {
			text = append(text, entry)
		}
	}
	return text
}

// parseMDNS reads a packet that came on the interface named zone.
func parseMDNS(data []byte, zone string) (packet mdnsPacket, ours bool) {
	var message dns.Msg
	if message.Unpack(data) != nil {
		return packet, false
	}
	for _, record := range slices.Concat(message.Answer, message.Extra) {
		instance, ok := strings.CutSuffix(strings.ToLower(record.Header().Name), "."+mdnsService)
		if text, isText := record.(*dns.TXT); ok && isText && text.Hdr.Ttl > 0 {
			packet = mdnsPacket{kind: mdnsAnswer, instance: instance, announcement: parseAnnouncement(text.Txt, zone)}
		}
	}
	for _, question := range message.Question {
		if !message.Response && strings.EqualFold(question.Name, mdnsService) {
			packet.kind = mdnsQuery
			if question.Qclass&mdnsFreshBit != 0 || packet.id == "" {
				packet.kind = mdnsUrgentQuery
			}
		}
	}
	return packet, packet.kind != mdnsNothing
}

func parseAnnouncement(text []string, zone string) (a announcement) {
	for _, entry := range text {
		if rendezvous, ok := strings.CutPrefix(entry, mdnsMeetingKey); ok {
			a.rendezvous = rendezvous
		}
		address, ok := strings.CutPrefix(entry, mdnsAddrKey)
		info, err := peer.AddrInfoFromString(address)
		if !ok || err != nil || len(info.Addrs) == 0 || a.id != "" && a.id != info.ID {
			continue
		}
		addr := info.Addrs[0]
		if ip, rest := splitIP(addr); manet.IsIP6LinkLocal(addr) {
			addr = joinIP(ip.WithZone(zone), rest)
		}
		if addr != nil {
			a.id, a.addrs = info.ID, append(a.addrs, addr)
		}
	}
	return a
}
