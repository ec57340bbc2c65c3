package ceremony_test

import (
	"bytes"
	"encoding/asn1"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/threshold"
)

// An arrangement sets an incident up, before any party starts.
type arrangement func(w *world, n *node, i incident)

func mishapNames() []string { return slices.Sorted(maps.Keys(mishaps)) }
func faultNames() []string  { return slices.Sorted(maps.Keys(faults)) }

// mishaps befall honest parties. They last for two minutes at most.
var mishaps = map[string]arrangement{
	"is killed and restarted": func(_ *world, n *node, i incident) { n.at(i, func() { n.kill(i.lasts) }) },
	"loses a connection":      func(w *world, n *node, i incident) { n.at(i, func() { n.disconnect(w.nodes[i.victim]) }) },
	"is cut off from one": func(w *world, n *node, i incident) {
		n.at(i, func() { w.cut(i.lasts, func(a, b int) bool { return a == i.party && b == i.victim }) })
	},
	"is in a partition": func(w *world, n *node, i incident) {
		side := i.number | 1<<i.party
		n.at(i, func() { w.cut(i.lasts, func(a, b int) bool { return side>>a&1 != side>>b&1 }) })
	},
	"is slow for a while": func(_ *world, n *node, i incident) {
		var once atomic.Bool
		n.onProgress(func(p ceremony.Progress) {
			if p.Phase == i.phase && !once.Swap(true) {
				n.sleep(i.lasts / 8)
			}
		})
	},
}

// The kinds of message that the lies below aim at, as package mpc numbers them.
const (
	kindCommitment, kindCoin, kindHop, kindSeal, kindProduct, kindPower, kindSquareRoot, kindAccount = 1, 2, 4, 7, 8, 10, 13, 24

	messageHeader = 37
)

var faults = map[string]arrangement{
	"stays away": func(_ *world, n *node, _ incident) { n.absent = true },
	"dies":       func(_ *world, n *node, i incident) { n.at(i, func() { n.kill(forever) }); n.mayLock = true },
	"freezes": func(w *world, n *node, i incident) {
		n.mayLock = true
		n.onProgress(func(p ceremony.Progress) {
			if p.Phase == i.phase {
				w.cut(forever, func(a, _ int) bool { return a == i.party })
				n.sleep(forever)
			}
		})
	},
	"is slower than the cap": func(_ *world, n *node, i incident) {
		n.onProgress(func(p ceremony.Progress) {
			if p.Phase == i.phase && p.Phase != ceremony.PhaseGathering {
				n.sleep(4 * time.Minute)
			}
		})
	},
	"has a full disk": fillDisk,
	"restarts whenever a search begins": func(_ *world, n *node, i incident) {
		n.onProgress(func(p ceremony.Progress) {
			if p.Phase == ceremony.PhaseSearch {
				n.kill(i.after)
			}
		})
	},
	"drops each member in turn": func(w *world, n *node, i incident) {
		dropped := -1
		n.onProgress(func(p ceremony.Progress) {
			if p.Phase == ceremony.PhaseSetup && p.Restarts > dropped {
				dropped = p.Restarts
				other := w.nodes[(i.party+1+dropped%(len(w.nodes)-1))%len(w.nodes)]
				w.later(3*w.plan.latency[0][1], func() { n.disconnect(other) })
			}
		})
	},

	"equivocates": onBroadcast(anyKind, victimOnly, flip(-1)),
	"opens falsely": func(w *world, n *node, i incident) {
		kind := []byte{kindCoin, kindSeal, kindProduct, kindSquareRoot}[i.number%4]
		onBroadcast(ofKind(kind), everyone, flip(-1))(w, n, i)
	},
	"opens falsely to one":       onBroadcast(ofKind(kindProduct), victimOnly, flip(-1)),
	"reports a false transcript": onBroadcast(anyKind, everyone, flip(3)),
	"sends the wrong kind":       onBroadcast(anyKind, victimOnly, flip(32)),
	"garbles a broadcast":        onBroadcast(anyKind, everyone, func(data []byte, i incident) { data[i.number%len(data)] ^= 1 }),
	"forges a chunk":             onChunk(func(f chunkFrame) []byte { f.data()[0] ^= 1; return f }),
	"withholds a broadcast":      onChunk(func(chunkFrame) []byte { return nil }),
	"sends junk":                 onChunk(func(chunkFrame) []byte { return junk()[1] }),
	"replays a broadcast":        replay,
	"corrupts a transfer":        corruptTransfer,
	"spoils every candidate":     spoil(kindHop),
	"spoils the filter":          spoil(kindPower),
	"spoils, and keeps quiet":    all(spoil(kindHop), lie("keeps quiet")),
	"spoils, and lies in its account": func(w *world, n *node, i incident) {
		all(spoil(kindHop), onBroadcast(ofKind(kindAccount), everyone, changeLastShare), lie("keeps quiet"))(w, n, i)
	},
	"spoils, and gives two accounts":         all(spoil(kindHop), onBroadcast(ofKind(kindAccount), victimOnly, flip(-1))),
	"stalls":                                 all(stall, lie("keeps quiet")),
	"stalls, and accuses":                    stall,
	"stalls, and claims an earlier wait":     all(stall, lie("claims an earlier wait")),
	"stalls, and names another wait to each": all(stall, lie("names another wait to each")),
	"drips":                                  all(drip, lie("keeps quiet")),

	"accuses falsely":                         lie("accuses falsely"),
	"accuses everyone":                        lie("accuses everyone"),
	"forges a dispute":                        lie("forges a dispute"),
	"forges evidence":                         lie("forges evidence"),
	"never agrees":                            lie("never agrees"),
	"agrees with all but one":                 lie("agrees with all but one"),
	"gives each another ticket":               lie("gives each another ticket"),
	"keeps changing its ticket":               lie("keeps changing its ticket"),
	"claims to see only some":                 lie("claims to see only some"),
	"claims to be busy":                       lie("claims to be busy"),
	"claims to give up":                       lie("claims to give up"),
	"withholds its signature":                 all(lie("withholds its signature"), func(_ *world, n *node, _ incident) { n.mayLock = true }),
	"disowns what it signed":                  lie("disowns what it signed"),
	"disowns, and then shows the certificate": lie("disowns, and then shows the certificate"),
	"signs on both sides of a partition":      signTwice,
}

func all(parts ...arrangement) arrangement {
	return func(w *world, n *node, i incident) {
		for _, arrange := range parts {
			arrange(w, n, i)
		}
	}
}

func lie(name string) arrangement {
	return func(w *world, n *node, i incident) {
		liar := ceremony.NewLiar(keyOf(n.host), n.opts.Ceremony, w.nodes[i.victim].host.ID())
		liar.Overhear = func(from, to peer.ID) []byte { return w.nodes[w.places[from]].host.lastSaid(to) }
		n.host.status = func(to peer.ID, status []byte) []byte { return liar.Tell(name, to, status) }
		n.host.repeat = 3 * time.Second
	}
}

// fillDisk fails the share, the certificate or the journal. A journal that fails
// as it takes the signature may hold it, and the party can then disown nothing.
func fillDisk(_ *world, n *node, i incident) {
	switch i.number % 3 {
	case 0:
		n.opts.SaveShare = func(*threshold.Share) error { return errCrash }
	case 1:
		n.opts.SaveCertificate = func(*cert.Certificate) error { return errCrash }
	default:
		n.mayLock = true
		n.at(incident{phase: i.phase}, func() { _ = os.RemoveAll(filepath.Dir(n.opts.Journal)) })
	}
}

// signTwice runs a second process, which only the later half of the others can reach,
// while the halves cannot reach each other.
func signTwice(w *world, n *node, i incident) {
	second := func(place int) bool { return (place-i.party+len(w.nodes))%len(w.nodes) > len(w.nodes)/2 }
	twin := w.newNode(keyOf(n.host))
	twin.place = n.place
	w.configure(twin)
	w.twins = append(w.twins, twin)
	for place, other := range w.nodes {
		switch {
		case other == n:
		case second(place):
			other.opts.Ceremony.Parties[i.party].Addrs, n.opts.Ceremony.Parties[place].Addrs = twin.host.Addrs(), nil
		default:
			twin.opts.Ceremony.Parties[place].Addrs = nil
		}
	}
	w.cut(2*time.Minute, func(a, b int) bool { return a != i.party && b != i.party && second(a) != second(b) })
}

// rewrite adds a change to what n writes in its attempts. Its broadcasts then go
// on the repair lane alone.
func (n *node) rewrite(change func(to peer.ID, lane int, data []byte) []byte) {
	earlier := n.host.session
	n.host.gossip = func([]byte) []byte { return nil }
	n.host.session = func(to peer.ID, lane int, data []byte) []byte {
		if earlier != nil {
			data = earlier(to, lane, data)
		}
		if len(data) == 0 {
			return nil
		}
		return change(to, lane, data)
	}
}

// anyKind picks one round of the setup, the search or the proof.
func anyKind(f chunkFrame, i incident) bool {
	return f.lane() == i.number%2 && f.sequence() == i.number/2%7
}

func ofKind(kind byte) func(chunkFrame, incident) bool {
	return func(f chunkFrame, _ incident) bool { return f.data()[32] == kind }
}

const everyone, victimOnly = false, true

func flip(at int) func([]byte, incident) {
	return func(data []byte, _ incident) { data[(at+len(data))%len(data)] ^= 1 }
}

// changeLastShare changes a share of a product in an account, which then no longer gives
// the values that it states. An account ends with its entries, whose fourth field is the shares.
func changeLastShare(message []byte, i incident) {
	inside := func(der []byte) (parts []asn1.RawValue) {
		_, _ = asn1.Unmarshal(der, &parts)
		return parts
	}
	account := inside(message[messageHeader+1:])
	for _, entry := range slices.Backward(inside(account[len(account)-1].FullBytes)) {
		if shares := inside(inside(entry.FullBytes)[3].FullBytes); len(shares) > i.victim {
			flip(-1)(shares[i.victim].Bytes, i)
			return
		}
	}
}

func onBroadcast(chosen func(chunkFrame, incident) bool, selective bool, change func([]byte, incident)) arrangement {
	return func(w *world, n *node, i incident) {
		n.rewrite(func(to peer.ID, lane int, data []byte) []byte {
			if f, ok := asChunk(lane, data); ok && chosen(f, i) && (!selective || w.places[to] == i.victim) {
				change(f.data(), i)
				f.sign(keyOf(n.host))
			}
			return data
		})
	}
}

func onChunk(change func(chunkFrame) []byte) arrangement {
	return func(w *world, n *node, i incident) {
		n.rewrite(func(to peer.ID, lane int, data []byte) []byte {
			if f, ok := asChunk(lane, data); ok && anyKind(f, i) && (i.number%3 == 0 || w.places[to] == i.victim) {
				return change(f)
			}
			return data
		})
	}
}

// replay signs its first commitment again, in place of later ones.
func replay(_ *world, n *node, _ incident) {
	var first sync.Map
	n.rewrite(func(_ peer.ID, lane int, data []byte) []byte {
		if f, ok := asChunk(lane, data); ok && f.data()[32] == kindCommitment {
			old, _ := first.LoadOrStore(0, bytes.Clone(f.data()))
			copy(f.data(), old.([]byte))
			f.sign(keyOf(n.host))
		}
		return data
	})
}

func corruptTransfer(w *world, n *node, i incident) {
	n.rewrite(func(to peer.ID, lane int, data []byte) []byte {
		if lane == i.number%2 && len(data) > 1000 && w.places[to] == i.victim {
			for at := 500; at < len(data); at += 64 {
				data[at] ^= 1
			}
		}
		return data
	})
}

// spoil changes the direct messages of one kind, in every value that it can.
func spoil(kind byte) arrangement {
	return func(_ *world, n *node, _ incident) {
		n.rewrite(func(_ peer.ID, lane int, data []byte) []byte {
			if lane != repairLane && len(data) > messageHeader && data[32] == kind && data[33] == 0 && data[34] == 0 {
				for at := messageHeader; at < len(data); at++ {
					data[at] &^= 1 // which keeps each in its range
				}
			}
			return data
		})
	}
}

func stall(w *world, n *node, i incident) {
	n.rewrite(func(to peer.ID, lane int, data []byte) []byte {
		if lane == i.number%3 && (i.number%2 == 0 || w.places[to] == i.victim) {
			return nil
		}
		return data
	})
}

func drip(w *world, n *node, i incident) {
	n.rewrite(func(to peer.ID, lane int, data []byte) []byte {
		if lane != repairLane && lane > 0 && w.places[to] == i.victim {
			n.sleep(time.Duration(len(data)) * time.Second / 10)
		}
		return data
	})
}
