package p2p

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"
)

// mdnsTick is how often deadlines are looked at. Nothing that is heard waits for it.
const mdnsTick = interfacesEvery / 4

// mdnsSearch is a Discovery's use of multicast DNS, on whichever networks the
// machine is on at the moment. The libraries for mDNS fix their interfaces at the
// start, give the same answer on all of them, and cannot be told to be quiet.
type mdnsSearch struct {
	*Discovery
	instance string                 // new for each process, or caches would take a restart for a repeat
	sockets  map[string]*mdnsSocket // by all that they were opened for
	heard    chan mdnsPacket
}

// startMDNS goes on after an error, in case a network comes up.
func (d *Discovery) startMDNS(ctx context.Context) (notice string, err error) {
	s := &mdnsSearch{Discovery: d, instance: strings.ToLower(rand.Text()), heard: make(chan mdnsPacket)}
	notice, err = s.followNetworks(ctx)
	d.workers.Go(func() { s.run(ctx) })
	return notice, err
}

func (s *mdnsSearch) run(ctx context.Context) {
	clock, networks := time.NewTicker(mdnsTick), time.NewTicker(interfacesEvery)
	defer clock.Stop()
	defer networks.Stop()
	for s.speak(); ; {
		select {
		case <-clock.C:
			s.speak()
		case <-networks.C:
			if _, err := s.followNetworks(ctx); err != nil {
				log.Debugw("mDNS is off", "error", err)
			}
		case packet := <-s.heard:
			s.hear(packet)
		case <-ctx.Done():
			s.replaceSockets(nil)
			return
		}
	}
}

// followNetworks keeps a socket for each network and IP version. One whose
// addresses have changed is replaced, and so announces them anew.
func (s *mdnsSearch) followNetworks(ctx context.Context) (notice string, err error) {
	lans, err := currentLANs(s.host.Network())
	if err != nil {
		return "", err
	}
	lans, notice, err = chooseLANs(lans)
	sockets := map[string]*mdnsSocket{}
	for _, network := range lans {
		for _, group := range network.mdnsGroups() {
			key := fmt.Sprint(network.Index, group, network.addrs)
			if socket := s.sockets[key]; socket != nil {
				sockets[key] = socket
			} else if socket, failure := openMDNS(network, group); failure == nil {
				sockets[key] = socket
				s.workers.Go(func() { socket.listen(ctx, s.heard) })
			} else {
				err = fmt.Errorf("multicast does not work here: %w", failure)
			}
		}
	}
	s.replaceSockets(sockets)
	if isOutOfFiles(err) {
		err = errors.New(outOfFiles)
	}
	if len(sockets) == 0 {
		return "", err
	}
	return notice, nil
}

func (s *mdnsSearch) replaceSockets(sockets map[string]*mdnsSocket) {
	for key, socket := range s.sockets {
		if sockets[key] == nil {
			_ = socket.conn.Close() // nothing is buffered
		}
	}
	s.sockets = sockets
}

func (s *mdnsSearch) speak() {
	searching, now := s.searching(), time.Now()
	for _, socket := range s.sockets {
		if kind := socket.pace.due(now, searching); kind != mdnsNothing {
			s.send(socket, kind, now)
		}
	}
}

func (s *mdnsSearch) send(socket *mdnsSocket, kind mdnsKind, now time.Time) {
	own := announcement{id: s.host.ID(), rendezvous: s.rendezvous, addrs: socket.network.addrs}
	if err := socket.send(own.message(s.instance, kind)); err != nil {
		log.Debugw("cannot send by mDNS", "interface", socket.network.Name, "error", err)
		kind = mdnsNothing // a new IPv6 address is unusable for a second or two
	}
	socket.pace.sent(now, kind)
}

func (s *mdnsSearch) hear(packet mdnsPacket) {
	if packet.instance == s.instance {
		return
	}
	s.consider(packet.announcement)
	if packet.kind == mdnsUrgentQuery || packet.kind == mdnsQuery && !s.connected(packet.id) {
		now := time.Now()
		if packet.socket.pace.asked(now, packet.kind) {
			s.send(packet.socket, mdnsAnswer, now)
		}
	}
}

// consider takes a wanted peer under any name, so that a party whose file differs
// is reached and told so.
func (d *Discovery) consider(heard announcement) {
	if len(heard.addrs) > 0 && (len(d.wanted) > 0 || heard.rendezvous == d.rendezvous) {
		d.record(heard.id, heard.addrs)
	}
}
