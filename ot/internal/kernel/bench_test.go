package kernel

import (
	"fmt"
	"testing"
)

// benchmarkTile times a step over one tile's rows, in each tier. prepare runs
// within the tier, because keys are expanded for it.
func benchmarkTile(b *testing.B, prepare func() (step func())) {
	eachTier(b, func(b *testing.B) {
		step := prepare()
		for b.Loop() {
			step()
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*TileRows), "ns/row")
	})
}

func BenchmarkExpand(b *testing.B) {
	for k := 4; k <= 8; k++ {
		b.Run(fmt.Sprint("k=", k), func(b *testing.B) {
			benchmarkTile(b, func() func() {
				expander, tile, sum := new(Expander), new(Tile), new(Column)
				expander.Start(NewLeaves(make([]Block, 1<<k)), 0, 0)
				return func() {
					for first := 0; first+k <= TileColumns; first += k {
						expander.Next(tile[first:first+k], sum, 1)
					}
				}
			})
		})
	}
}

func BenchmarkHash(b *testing.B) {
	benchmarkTile(b, func() func() {
		hash, rows, pads := NewHash(Block{}), new(Rows), new(Rows)
		return func() {
			hash.Permute(rows[:], rows[:], &Block{})
			hash.Finish(pads[:], rows[:], Tweak{})
		}
	})
}

func BenchmarkTranspose(b *testing.B) {
	rows, tile := new(Rows), new(Tile)
	benchmarkTile(b, func() func() { return func() { Transpose(rows, tile) } })
}

func BenchmarkDigest(b *testing.B) {
	sums, tile, key := make([]Block, TileColumns), new(Tile), new(Column)
	benchmarkTile(b, func() func() { return func() { Digest(sums, tile[:], key) } })
}

func BenchmarkProductStep(b *testing.B) {
	m, pads, plane := NewModulus(739), new(Rows), new(Column)
	packed := make([]byte, m.PackedBytes(TileRows)+Slack)
	shares, factors := make([]uint16, TileRows), make([]uint16, TileRows)
	benchmarkTile(b, func() func() {
		return func() {
			BitPlane(plane[:], factors, 3)
			m.Offer(packed, shares, factors, pads[:], pads[:])
			m.Accept(packed, shares, factors, 3, pads[:])
		}
	})
}
