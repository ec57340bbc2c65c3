package p2p

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// listen insists on every address, except a wildcard of an IP version that the
// machine lacks, as long as another address works.
func listen(on *swarm.Swarm, opts HostOptions) error {
	addrs := opts.Listen
	if len(addrs) == 0 {
		addrs = defaultListenAddrs(len(opts.Relays) > 0)
	}
	var skipped error
	for _, addr := range addrs {
		err := listenAt(on, addr)
		if err == nil {
			continue
		}
		err = fmt.Errorf("cannot listen on %s: %w", addr, err)
		if !manet.IsIPUnspecified(addr) || len(opts.Listen) > 0 && !lacksIPVersion(err) {
			return err
		}
		skipped = err
	}
	if len(slices.DeleteFunc(on.ListenAddresses(), isRelayed)) == 0 {
		return skipped
	}
	return nil
}

func listenAt(on *swarm.Swarm, addr multiaddr.Multiaddr) error {
	if isRelayed(addr) || on.TransportForListening(addr) == nil {
		return errors.New("use /ip4/IP/tcp/PORT, /ip4/IP/udp/PORT/quic-v1, or the same with ip6")
	}
	if err := checkPortFree(addr); err != nil {
		return err
	}
	return on.AddListenAddr(addr)
}

func lacksIPVersion(err error) bool {
	return isErrno(err, syscall.EAFNOSUPPORT) || isErrno(err, syscall.EADDRNOTAVAIL)
}

func defaultListenAddrs(withQUIC bool) []multiaddr.Multiaddr {
	var addrs []multiaddr.Multiaddr
	for _, ip := range []string{"/ip4/0.0.0.0", "/ip6/::"} {
		addrs = append(addrs, multiaddr.StringCast(ip+"/tcp/0"))
		if withQUIC {
			addrs = append(addrs, multiaddr.StringCast(ip+"/udp/0/quic-v1"))
		}
	}
	return addrs
}

// checkPortFree binds a TCP port once without SO_REUSEPORT, with which two
// nodes would share it in silence and each get half of the other's callers.
func checkPortFree(addr multiaddr.Multiaddr) error {
	if port, _ := addr.ValueForProtocol(multiaddr.P_TCP); port == "" || port == "0" {
		return nil
	}
	listener, err := manet.Listen(addr)
	if err != nil {
		return err
	}
	return listener.Close()
}
