package p2p

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// interfacesEvery is how often the machine's networks are looked at. libp2p's own
// list of them is up to a minute old, and leaves out IPv6 link-local addresses.
const interfacesEvery = time.Second

// lan is a network interface with the host's addresses on it.
type lan struct {
	net.Interface
	subnets []netip.Prefix        // all that the interface has, each with its IP address
	addrs   []multiaddr.Multiaddr // those listened on; link-local ones have no zone
}

// currentLANs returns the interfaces that are up and that the host listens on.
func currentLANs(of network.Network) ([]lan, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	listening := slices.DeleteFunc(of.ListenAddresses(), isRelayed)
	slices.SortFunc(listening, multiaddr.Multiaddr.Compare)
	var lans []lan
	for _, candidate := range interfaces {
		if candidate.Flags&net.FlagUp == 0 {
			continue
		}
		assigned, _ := candidate.Addrs() // without any, it is skipped
		found := lan{Interface: candidate, subnets: prefixesOf(assigned)}
		for _, addr := range listening {
			found.addrs = append(found.addrs, found.resolve(addr)...)
		}
		if len(found.addrs) > 0 {
			lans = append(lans, found)
		}
	}
	return lans, nil
}

// resolve returns the addresses at which a listener can be reached on l.
func (l lan) resolve(listener multiaddr.Multiaddr) (addrs []multiaddr.Multiaddr) {
	bound, rest := splitIP(listener)
	for _, subnet := range l.subnets {
		ip := subnet.Addr()
		switch {
		case bound.IsUnspecified() && bound.Is4() == ip.Is4(), bound.WithZone("") == ip:
			addrs = append(addrs, joinIP(ip, rest))
		case bound.IsLoopback() && subnet.Contains(bound):
			addrs = append(addrs, listener)
		}
	}
	return addrs
}

// chooseLANs takes the live networks with multicast. Failing that it takes
// loopback, which serves the terminals of one machine whether it has the flag or not.
func chooseLANs(all []lan) (chosen []lan, notice string, err error) {
	const usable = net.FlagMulticast | net.FlagRunning
	var loopback []lan
	for _, network := range all {
		if network.Flags&net.FlagLoopback != 0 {
			loopback = append(loopback, network)
		} else if network.Flags&usable == usable {
			chosen = append(chosen, network)
		}
	}
	switch {
	case len(chosen) > 0:
		return chosen, "", nil
	case len(loopback) > 0:
		return loopback, "mDNS finds only parties on this machine until it is on a network with multicast", nil
	}
	return nil, "", errors.New("this node listens on no network with multicast")
}

func prefixesOf(assigned []net.Addr) (prefixes []netip.Prefix) {
	for _, addr := range assigned {
		if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// splitIP returns the IP address, with its zone, that addr begins with, or else
// an invalid one.
func splitIP(addr multiaddr.Multiaddr) (ip netip.Addr, rest multiaddr.Multiaddr) {
	var zone string
	if len(addr) > 0 && addr[0].Code() == multiaddr.P_IP6ZONE {
		zone, addr = addr[0].Value(), addr[1:]
	}
	if len(addr) == 0 || addr[0].Code() != multiaddr.P_IP4 && addr[0].Code() != multiaddr.P_IP6 {
		return netip.Addr{}, addr
	}
	ip, _ = netip.AddrFromSlice(addr[0].RawValue())
	return ip.WithZone(zone), addr[1:]
}

// joinIP undoes splitIP. It returns nil if no multiaddr can hold the zone.
func joinIP(ip netip.Addr, rest multiaddr.Multiaddr) multiaddr.Multiaddr {
	first, err := manet.FromIPAndZone(ip.AsSlice(), ip.Zone())
	if err != nil {
		return nil
	}
	return slices.Concat(first, rest)
}
