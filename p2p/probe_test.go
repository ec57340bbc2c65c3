package p2p

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

func TestProbeIsForListedPeersAndRationed(t *testing.T) {
	server, friend, stranger := partyHost(t, HostOptions{}), partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
	probed := make(chan peer.ID, 1)
	opts := ProbeOptions{Allow: []peer.ID{friend.ID()}, Ceremony: [32]byte{7}, Settings: "bits = 512", Checking: true, Probed: func(id peer.ID) { nudgeWith(probed, id) }}
	defer ServeProbe(server, opts)()
	mustDial(t, friend, server)
	mustDial(t, stranger, server)

	result, err := Probe(t.Context(), friend, server.ID())
	if err != nil {
		t.Fatal(err)
	}
	if result.Ceremony != opts.Ceremony || result.Settings != opts.Settings || !result.Checking || result.Version != buildVersion() || result.Relayed || result.BytesPerSecond <= 0 {
		t.Errorf("result %+v", result)
	}
	if id := <-probed; id != friend.ID() {
		t.Errorf("probed by %s", id)
	}
	if _, err := Probe(t.Context(), stranger, server.ID()); err == nil {
		t.Error("a stranger was answered")
	}
	awaitCondition(t, "the ration to run out", func() bool {
		stream, err := friend.NewStream(t.Context(), server.ID(), probeProtocol)
		if err == nil {
			_, err = stream.Read(make([]byte, 1))
			_ = stream.Reset()
		}
		return err != nil
	})
}

func TestProbeNamesTheVersionOfAPeerThatSendsNoSettings(t *testing.T) {
	older, h := partyHost(t, HostOptions{}), partyHost(t, HostOptions{})
	defer ServeProbe(older, ProbeOptions{Allow: []peer.ID{h.ID()}, Settings: "bits = 512"})()
	older.RemoveStreamHandler(probeProtocol)
	mustDial(t, h, older)
	awaitCondition(t, "identify", func() bool {
		known, _ := h.Peerstore().SupportsProtocols(older.ID(), probeProtocol)
		return len(known) == 0
	})
	if result, err := Probe(t.Context(), h, older.ID()); err != nil || result.Version != buildVersion() || result.Settings != "" {
		t.Errorf("%+v: %v", result, err)
	}
}

func TestProbeRefusesHugeSettings(t *testing.T) {
	huge := append([]byte{0, 2, 0, 1}, make([]byte, probeMaxSettings+1)...)
	if _, err := readSettings(bytes.NewReader(huge)); err == nil {
		t.Error("no error")
	}
}

func nudgeWith(ids chan<- peer.ID, id peer.ID) {
	select {
	case ids <- id:
	default:
	}
}

func TestProbeServerStopsAtItsBounds(t *testing.T) {
	for name, request := range map[string][]byte{
		"a huge block":   {0xff, 0xff, 0xff, 0xff},
		"endless blocks": make([]byte, 4*(probeMaxBlocks+1)),
	} {
		stream := struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(request), io.Discard}
		if err := answerProbe(stream, nil); errors.Is(err, io.EOF) {
			t.Errorf("%s: read to the end", name)
		}
	}
}

// modelLink has a round trip of 80 ms and carries 1 MB a second.
type modelLink struct{}

func (modelLink) Write(data []byte) (int, error) {
	time.Sleep(time.Duration(len(data)-4) * time.Microsecond)
	return len(data), nil
}

func (modelLink) Read(data []byte) (int, error) {
	time.Sleep(80 * time.Millisecond)
	return len(data), nil
}

func TestProbeMeasuresAKnownLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		roundTrip, err := measureRoundTrip(modelLink{})
		if err != nil || roundTrip != 80*time.Millisecond {
			t.Fatalf("round trip %s: %v", roundTrip, err)
		}
		if speed, err := measureBandwidth(modelLink{}, roundTrip); err != nil || speed < 0.99e6 || speed > 1.01e6 {
			t.Errorf("%.0f bytes a second: %v", speed, err)
		}
	})
}
