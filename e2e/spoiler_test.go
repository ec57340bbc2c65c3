//go:build e2e

package e2e

import (
	"bytes"
	"context"
	"strings"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/p2p"
)

// spoilCommand makes the test binary a party that spoils every candidate.
const spoilCommand = "spoil"

func spoil(file string) error {
	c, err := config.Load(file)
	if err != nil {
		return err
	}
	home, err := config.DefaultHome()
	if err != nil {
		return err
	}
	identity, err := config.OpenIdentity(home, config.IdentityOptions{})
	if err != nil {
		return err
	}
	h, err := p2p.NewHost(p2p.HostOptions{Identity: identity.Key, Parties: c.Size()})
	if err != nil {
		return err
	}
	_, err = ceremony.Run(context.Background(), ceremony.Options{Ceremony: *c, Host: spoilingHost{h}, MDNS: true})
	return err
}

type spoilingHost struct{ host.Host }

func (h spoilingHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	stream, err := h.Host.NewStream(ctx, id, protocols...)
	if err != nil || !strings.HasSuffix(string(protocols[0]), "/session") {
		return stream, err
	}
	return spoilingStream{stream}, nil
}

func (h spoilingHost) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(stream network.Stream) {
		if strings.HasSuffix(string(id), "/session") {
			stream = spoilingStream{stream}
		}
		handler(stream)
	})
}

// spoilingStream changes every hop that it sends up a tree, and so the sums that fix N.
type spoilingStream struct{ network.Stream }

func (s spoilingStream) Write(data []byte) (int, error) {
	const header, kindHop = 37, 4
	if len(data) > header && data[32] == kindHop && data[33] == 0 && data[34] == 0 {
		data = bytes.Clone(data)
		clear(data[header:])
	}
	return s.Stream.Write(data)
}
