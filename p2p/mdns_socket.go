package p2p

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"

	"github.com/miekg/dns"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const mdnsMaxPacket = 9000 // RFC 6762, section 17

var (
	mdnsGroup4 = netip.MustParseAddrPort("224.0.0.251:5353")
	mdnsGroup6 = netip.MustParseAddrPort("[ff02::fb]:5353")
)

// mdnsSocket serves one interface and IP version. Linux lets a socket join only
// 20 groups, which a machine with containers exceeds.
type mdnsSocket struct {
	network lan
	group   netip.AddrPort
	conn    *net.UDPConn
	// read returns 0 bytes for a packet that was not multicast on this interface.
	// Windows does not tell, and delivers no other interface's.
	read func([]byte) (int, error)
	pace mdnsPace
}

// mdnsPacket is a packet of our service, and where it was heard.
type mdnsPacket struct {
	socket   *mdnsSocket
	kind     mdnsKind
	instance string
	announcement
}

// mdnsGroups returns a group for each IP version that l has.
func (l lan) mdnsGroups() []netip.AddrPort {
	return slices.DeleteFunc([]netip.AddrPort{mdnsGroup4, mdnsGroup6}, func(group netip.AddrPort) bool {
		if l.Flags&net.FlagLoopback != 0 {
			return group == mdnsGroup6 // Linux has no route for it there
		}
		return !slices.ContainsFunc(l.subnets, func(subnet netip.Prefix) bool { return subnet.Addr().Is4() == group.Addr().Is4() })
	})
}

func openMDNS(network lan, group netip.AddrPort) (*mdnsSocket, error) {
	version, configure := "udp6", (*mdnsSocket).configure6
	if group == mdnsGroup4 {
		version, configure = "udp4", (*mdnsSocket).configure4
	}
	conn, err := net.ListenMulticastUDP(version, &network.Interface, net.UDPAddrFromAddrPort(group))
	if err != nil {
		return nil, err
	}
	s := &mdnsSocket{network: network, group: group, conn: conn}
	if err := configure(s); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return s, nil
}

// configure4 lets other parties on this machine hear us, and sets the hop limit
// that RFC 6762, section 11, asks for.
func (s *mdnsSocket) configure4() error {
	conn := ipv4.NewPacketConn(s.conn)
	_ = conn.SetControlMessage(ipv4.FlagInterface|ipv4.FlagDst, true) // see read
	s.read = func(packet []byte) (int, error) {
		n, route, _, err := conn.ReadFrom(packet)
		if route != nil && (route.IfIndex != s.network.Index || !route.Dst.IsMulticast()) {
			return 0, err
		}
		return n, err
	}
	return errors.Join(conn.SetMulticastLoopback(true), conn.SetMulticastTTL(255))
}

func (s *mdnsSocket) configure6() error {
	conn := ipv6.NewPacketConn(s.conn)
	_ = conn.SetControlMessage(ipv6.FlagInterface|ipv6.FlagDst, true) // see read
	s.read = func(packet []byte) (int, error) {
		n, route, _, err := conn.ReadFrom(packet)
		if route != nil && (route.IfIndex != s.network.Index || !route.Dst.IsMulticast()) {
			return 0, err
		}
		return n, err
	}
	return errors.Join(conn.SetMulticastLoopback(true), conn.SetMulticastHopLimit(255))
}

func (s *mdnsSocket) send(message *dns.Msg) error {
	packet, err := message.Pack()
	if err == nil {
		_, err = s.conn.WriteToUDPAddrPort(packet, s.group)
	}
	return err
}

// listen returns when the socket is closed.
func (s *mdnsSocket) listen(ctx context.Context, heard chan<- mdnsPacket) {
	for buffer := make([]byte, mdnsMaxPacket); ; {
		n, err := s.read(buffer)
		if errors.Is(err, net.ErrClosed) || err != nil && !waitOrDone(ctx, mdnsTick) {
			return
		}
		if packet, ours := parseMDNS(buffer[:max(n, 0)], s.network.Name); ours {
			packet.socket = s
			select {
			case heard <- packet:
			case <-ctx.Done():
				return
			}
		}
	}
}
