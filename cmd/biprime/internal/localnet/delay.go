package localnet

import (
	"errors"
	"net"
	"slices"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/biprime/biprime/config"
)

var errBypassed = errors.New("two hosts connected around the delaying proxy, so the timing would be wrong")

// delayTraffic puts a proxy before each host, and lists that as its address in
// the roster. The caller must call closeAll even after an error.
//
// Connected hosts tell each other their real addresses, and could use those
// after a lost connection. Such a connection is cut, and reported to fail.
func delayTraffic(hosts hostList, roster []config.Party, opts Options, fail func(error)) (closeAll func(), err error) {
	var proxies []*proxy
	closeAll = func() {
		for _, p := range proxies {
			p.close()
		}
	}
	uplinks := newUplinks(len(hosts), opts.Bandwidth)
	uplinkOf := func(client net.Conn) *uplink {
		if i := hosts.dialler(client.RemoteAddr(), client.LocalAddr()); i >= 0 {
			return uplinks[i]
		}
		return nil
	}
	var entrances []multiaddr.Multiaddr
	for i := range roster {
		target, err := manet.ToNetAddr(roster[i].Addrs[0])
		if err != nil {
			return closeAll, err
		}
		p, err := startProxy(target.String(), cable{opts.RoundTrip, uplinks[i], uplinkOf})
		if err != nil {
			return closeAll, err
		}
		proxies = append(proxies, p)
		entrance, err := manet.FromNetAddr(p.listener.Addr())
		if err != nil {
			return closeAll, err
		}
		entrances = append(entrances, entrance)
		roster[i].Addrs = []multiaddr.Multiaddr{entrance}
	}
	guard := &network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) {
		dialled := conn.Stat().Direction == network.DirOutbound
		if dialled && !slices.ContainsFunc(entrances, conn.RemoteMultiaddr().Equal) {
			fail(errBypassed)
			go func() { _ = conn.Close() }() // Close waits for this callback
		}
	}}
	for _, host := range hosts {
		host.Network().Notify(guard)
	}
	return closeAll, nil
}
