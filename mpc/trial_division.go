package mpc

import (
	"slices"

	"github.com/biprime/biprime/hashassign"
)

// hop is a column of partial sums, as a party received it.
type hop struct {
	from   int
	values []uint16
}

func wipeHops(hops [][]hop) {
	for _, h := range slices.Concat(hops...) {
		clear(h.values)
	}
}

// sumUpTrees is the paper's "generalization of the fast trial division": each
// column of t is added up along its own tree f_1 … f_t, in place. It returns,
// for each party, the columns whose root it is. Only this party's own then hold
// the sums. It also returns, for each column, the hops that this party received.
//
// All hops of one level to one peer travel in a single message.
func (l *lane) sumUpTrees(t table) (byRoot []table, hops [][]hop, err error) {
	trees := make([]hashassign.Tree, len(t))
	byRoot, hops = make([]table, l.Parties), make([][]hop, len(t))
	for i, c := range t {
		trees[i] = l.seed.Tree(l.Parties, l.batch, c.beta.Int())
		byRoot[trees[i].Root] = append(byRoot[trees[i].Root], c)
	}
	for k := range trees[0].Levels {
		// By peer. sums are the columns of t that the incoming ones add to.
		outgoing, incoming, sums := make([]table, l.Parties), make([]table, l.Parties), make([]table, l.Parties)
		for i, tree := range trees {
			for _, h := range tree.Levels[k].Hops {
				switch l.Self {
				case h.From:
					outgoing[h.To] = append(outgoing[h.To], t[i])
				case h.To:
					values := make([]uint16, len(t[i].values))
					incoming[h.From], hops[i] = append(incoming[h.From], column{t[i].beta, values}), append(hops[i], hop{h.From, values})
					sums[h.From] = append(sums[h.From], t[i])
				}
			}
		}
		err := l.eachLink(
			func(link *link) error { return l.sendHops(link, outgoing[link.peer]) },
			func(link *link) error { return l.receiveHops(link, incoming[link.peer]) })
		if err != nil {
			return nil, hops, err
		}
		for from := range incoming {
			sums[from].add(incoming[from])
		}
	}
	return byRoot, hops, nil
}

func (l *lane) sendHops(link *link, sums table) error {
	if len(sums) == 0 {
		return nil
	}
	payload := sums.encode()
	defer clear(payload)
	l.count(Cost{Hops: int64(sums.size())})
	return l.send(link, kindHop, payload)
}

func (l *lane) receiveHops(link *link, hops table) error {
	if len(hops) == 0 {
		return nil
	}
	payload, err := l.receive(link, kindHop, hops.encodedSize())
	if err != nil {
		return err
	}
	defer clear(payload)
	if err := hops.decode(payload); err != nil {
		return malformed(link.peer, kindHop, err)
	}
	return nil
}
