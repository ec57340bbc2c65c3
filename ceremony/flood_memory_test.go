package ceremony_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/config"
)

const (
	// measuredNodeVariable makes the test binary a node, so that its memory is its own.
	measuredNodeVariable = "CEREMONY_TEST_MEASURED_NODE"
	floodTime            = 5 * time.Second
)

type measuredNode struct {
	Ceremony config.Ceremony
	Key      []byte
}

// runMeasuredNode takes part on a host of its own until standard input ends. It
// then prints its peak resident memory in KiB.
func runMeasuredNode() {
	var node measuredNode
	if err := json.NewDecoder(os.Stdin).Decode(&node); err != nil {
		panic(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, os.Stdin)
	}()
	_, err := ceremony.Run(ctx, ceremony.Options{
		Ceremony: node.Ceremony, Identity: must(crypto.UnmarshalPrivateKey(node.Key)), Patience: time.Millisecond,
		Listen: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")},
	})
	if err != nil && !errors.Is(err, context.Canceled) {
		panic(fmt.Sprint("the node did not sit out the flood: ", err))
	}
	_, peak, _ := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), "VmHWM:")
	fmt.Println(strings.Fields(peak)[0])
}

// startMeasuredNode starts a process for o's party. stop returns its peak memory in KiB.
func startMeasuredNode(b *testing.B, o ceremony.Options) (stop func() float64) {
	cmd := exec.CommandContext(b.Context(), must(os.Executable()))
	var output bytes.Buffer
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), measuredNodeVariable+"=1"), &output, os.Stderr
	input := must(cmd.StdinPipe())
	node := measuredNode{o.Ceremony, must(crypto.MarshalPrivateKey(keyOf(o.Host)))}
	if err := errors.Join(cmd.Start(), json.NewEncoder(input).Encode(node)); err != nil {
		b.Fatal(err)
	}
	return func() float64 {
		if err := errors.Join(input.Close(), cmd.Wait()); err != nil {
			b.Fatal(err)
		}
		return must(strconv.ParseFloat(strings.TrimSpace(output.String()), 64))
	}
}

// memoryUnder returns the peak memory of node-b, which searches with node-a at 2048
// bits and is then flooded by a stranger, by the listed node-c, or by node-a itself.
func memoryUnder(b *testing.B, flooder string) float64 {
	group := newGroup(b, 3)
	group[0].Ceremony.Parties[1].Addrs = nil
	each(group, func(o *ceremony.Options) {
		o.Ceremony.Bits, o.Ceremony.MinParties, o.Patience = 2048, 2, time.Millisecond
	})
	stop := startMeasuredNode(b, group[1])
	member := newFloodingMember(group[0].Host, group[1].Host.ID())
	group[0].Host = member
	p := start(b, group[0])
	defer p.cancel()
	p.until(func(p ceremony.Progress) bool { return p.Candidates > 0 })
	member.withhold()
	time.Sleep(floodTime / 2) // the node works off what it has
	if reports := p.reports(); reports[len(reports)-1].Phase != ceremony.PhaseSearch {
		stop() // one search in eight is over so soon
		p.cancel()
		return memoryUnder(b, flooder)
	}

	node := peer.AddrInfo{ID: member.victim, Addrs: member.Peerstore().Addrs(member.victim)}
	switch flooder {
	case "stranger":
		flood(b, newHost(b, newKey()), node, servicesOf(b, member), 100)
	case "listed":
		flood(b, group[2].Host, node, servicesOf(b, member), 100)
	case "member":
		member.flood(b)
	}
	if reports := p.reports(); reports[len(reports)-1].Restarts > 0 {
		b.Fatalf("the attempt did not outlast the flood: %q", p.notices())
	}
	return stop()
}

// BenchmarkFloodMemory reports a node's peak resident memory under each flood,
// over its peak without one.
func BenchmarkFloodMemory(b *testing.B) {
	if runtime.GOOS != "linux" {
		b.Skip("reads the peak from /proc")
	}
	flooders, peaks := []string{"nobody", "stranger", "listed", "member"}, map[string]float64{}
	for b.Loop() {
		for _, flooder := range flooders {
			peaks[flooder] += memoryUnder(b, flooder)
		}
	}
	b.ReportMetric(peaks["nobody"]/float64(b.N)/1024, "quiet-MiB")
	for _, flooder := range flooders[1:] {
		b.ReportMetric(peaks[flooder]/peaks["nobody"], flooder+"/quiet")
	}
}
