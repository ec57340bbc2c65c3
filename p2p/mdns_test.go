package p2p

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/miekg/dns"
	"github.com/multiformats/go-multiaddr"
)

// These tests open no socket for mDNS. Those in e2e do, in network namespaces.

func pack(t testing.TB, message *dns.Msg) []byte {
	t.Helper()
	packet, err := message.Pack()
	if err != nil {
		t.Fatal(err)
	}
	return packet
}

func TestEveryPacketAnnouncesItsSender(t *testing.T) {
	_, id := freshKey(t)
	own := announcement{id: id, rendezvous: fmt.Sprintf("%064d", 7)}
	for i := range 20 {
		own.addrs = append(own.addrs, listenOn(fmt.Sprintf("/ip6/2001:db8:1111:2222:3333:4444:5555:%d/udp/40001/quic-v1", 1000+i))...)
	}
	own.addrs = append(own.addrs, listenOn("/ip6/fe80::1/tcp/1", "/ip4/192.0.2.1/tcp/1")...)
	for _, kind := range []mdnsKind{mdnsAnswer, mdnsQuery, mdnsUrgentQuery} {
		data := pack(t, own.message("abcdefghijklmnopqrstuvwxyz", kind))
		got, ours := parseMDNS(data, "wifi")
		if !ours || got.kind != kind || got.id != id || got.rendezvous != own.rendezvous || len(data) > 1500-48 {
			t.Fatalf("sent kind %d in %d bytes, heard %+v", kind, len(data), got)
		}
		if want := listenOn("/ip4/192.0.2.1/tcp/1", "/ip6zone/wifi/ip6/fe80::1/tcp/1"); !slices.EqualFunc(got.addrs[:2], want, multiaddr.Multiaddr.Equal) {
			t.Errorf("heard %v", got.addrs)
		}
	}
}

func TestMDNSAnswersAPlainBrowserAndIgnoresOtherServices(t *testing.T) {
	if got, _ := parseMDNS(pack(t, new(dns.Msg).SetQuestion("_BiPrime._udp.local.", dns.TypePTR)), "wifi"); got.kind != mdnsUrgentQuery {
		t.Errorf("heard %+v", got)
	}
	for _, data := range [][]byte{nil, []byte("junk"), pack(t, new(dns.Msg).SetQuestion("_ipp._tcp.local.", dns.TypePTR))} {
		if got, ours := parseMDNS(data, "wifi"); ours {
			t.Errorf("heard %+v", got)
		}
	}
}

func TestAnnouncementsAreFilteredAndBounded(t *testing.T) {
	s := startDiscovery(t, partyHost(t, HostOptions{}), DiscoveryOptions{Name: "party"})
	_, id := freshKey(t)
	text := []string{"dnsaddr=junk", "", "dnsaddr=/ip4/127.0.0.1/tcp/1", "dnsaddr=/p2p/" + id.String()}
	for port := range 100 {
		text = append(text, fmt.Sprintf("dnsaddr=/ip4/127.0.0.1/tcp/%d/p2p/%s", port, id))
	}
	hear := func(rendezvous string) { s.consider(parseAnnouncement(append(text, "rendezvous="+rendezvous), "wifi")) }
	if hear("other"); s.has(id) {
		t.Error("reported a guest of another ceremony")
	}
	hear(s.rendezvous)
	if n := len(s.host.Peerstore().Addrs(id)); !s.has(id) || n != maxDiscoveredAddrs {
		t.Errorf("reported %t, with %d addresses", s.has(id), n)
	}
	s.found.Clear()
	if hear(s.rendezvous); !s.has(id) {
		t.Error("a peer that is not connected is reported only once")
	}
	for i := range 2 * maxDiscovered {
		s.record(peer.ID(fmt.Sprint(i)), anyLoopbackPort)
	}
	if n := len(s.seen); n != maxDiscovered {
		t.Errorf("remembers %d peers", n)
	}
}

func TestNoAddressIsCrowdedOutForGood(t *testing.T) {
	var addrs []multiaddr.Multiaddr
	for i := range 2 * maxDiscoveredAddrs {
		addrs = append(addrs, listenOn(fmt.Sprintf("/ip4/192.0.2.%d/tcp/1", i))...)
	}
	for range 100 {
		if multiaddr.Contains(fewAddrs(addrs), addrs[len(addrs)-1]) {
			return
		}
	}
	t.Error("the last address is never kept")
}

// playPace returns the seconds at which a socket sends in its first 100.
func playPace(searching func(second int) bool, heard func(second int) mdnsKind) (seconds []int) {
	var pace mdnsPace
	for start, at := time.Now(), time.Duration(0); at < 100*time.Second; at += mdnsTick {
		now, second := start.Add(at), int(at.Seconds())
		kind := pace.due(now, searching(second))
		if query := heard(second); query != mdnsNothing && kind == mdnsNothing && pace.asked(now, query) {
			kind = mdnsAnswer
		}
		if kind != mdnsNothing {
			pace.sent(now, kind)
			seconds = append(seconds, second)
		}
	}
	return seconds
}

func TestMDNSPace(t *testing.T) {
	until := func(end int) func(int) bool { return func(second int) bool { return second < end } }
	during := func(from, to int, kind mdnsKind) func(int) mdnsKind {
		return func(second int) mdnsKind {
			if from <= second && second < to {
				return kind
			}
			return mdnsNothing
		}
	}
	silence := during(0, 0, mdnsNothing)
	for name, test := range map[string]struct{ got, want []int }{
		"backs off":               {playPace(until(100), silence), []int{0, 1, 3, 7, 15, 31, 47, 63, 79, 95}},
		"stops when all have met": {playPace(until(5), silence), []int{0, 1, 3}},
		"announces a new address": {playPace(until(0), silence), []int{0, 1}},
		"hurries after a loss":    {playPace(func(s int) bool { return s < 20 || s >= 90 }, silence), []int{0, 1, 3, 7, 15, 90, 91, 93, 97}},
		"bounds its answers":      {playPace(until(0), during(50, 52, mdnsUrgentQuery)), []int{0, 1, 50, 51, 52}},
		"answers others slowly":   {playPace(until(0), during(50, 65, mdnsQuery)), []int{0, 1, 50, 60, 70}},
	} {
		if !slices.Equal(test.got, test.want) {
			t.Errorf("%s: sends at %v, want %v", name, test.got, test.want)
		}
	}
}

func TestMDNSKeepsToTheInterfacesListenedOn(t *testing.T) {
	lans, err := currentLANs(partyHost(t, HostOptions{}).Network())
	if err != nil || len(lans) != 1 || lans[0].Flags&net.FlagLoopback == 0 {
		t.Errorf("a host on loopback would use %v: %v", lans, err)
	}
	wifi := lan{subnets: []netip.Prefix{netip.MustParsePrefix("192.0.2.1/24"), netip.MustParsePrefix("fe80::1/64")}}
	for listener, want := range map[string]string{
		"/ip4/0.0.0.0/tcp/1":              "[/ip4/192.0.2.1/tcp/1]",
		"/ip4/192.0.2.2/tcp/1":            "[]",
		"/ip6/::/tcp/1":                   "[/ip6/fe80::1/tcp/1]",
		"/ip6zone/wifi/ip6/fe80::1/tcp/1": "[/ip6/fe80::1/tcp/1]",
	} {
		if got := fmt.Sprint(wifi.resolve(multiaddr.StringCast(listener))); got != want {
			t.Errorf("%s is at %s", listener, got)
		}
	}
}

func TestMDNSSaysWhereThereIsNoMulticast(t *testing.T) {
	loopback := lan{Interface: net.Interface{Name: "lo", Flags: net.FlagLoopback}}
	wifi := lan{Interface: net.Interface{Name: "wifi", Flags: net.FlagMulticast | net.FlagRunning}}
	tunnel := lan{Interface: net.Interface{Name: "tunnel", Flags: net.FlagRunning}}
	unplugged := lan{Interface: net.Interface{Name: "cable", Flags: net.FlagMulticast}}
	if chosen, notice, err := chooseLANs([]lan{loopback, wifi, tunnel}); err != nil || notice != "" || len(chosen) != 1 || chosen[0].Name != "wifi" {
		t.Errorf("with multicast: %v, %q, %v", chosen, notice, err)
	}
	if chosen, notice, err := chooseLANs([]lan{loopback, tunnel, unplugged}); err != nil || notice == "" || len(chosen) != 1 || chosen[0].Name != "lo" {
		t.Errorf("with loopback: %v, %q, %v", chosen, notice, err)
	}
	if _, _, err := chooseLANs([]lan{tunnel}); err == nil {
		t.Error("no error with neither")
	}
}
