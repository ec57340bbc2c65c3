//go:build (!amd64 && !arm64) || purego

package kernel

var tierNames = [...]string{portable: "portable"}

func bestTier() tier { return portable }

func expandKeys([]schedule, []Block) []schedule { return nil }

func (e *Expander) expand(columns []Column, sum *Column, mask uint8) {
	e.expandPortable(columns, sum, mask)
}

func (h *Hash) permute(dst, src []Block, offset *Block) { h.permutePortable(dst, src, offset) }

func (h *Hash) finish(dst, permuted []Block, tweak Tweak) { h.finishPortable(dst, permuted, tweak) }

func transpose(rows *Rows, tile *Tile) { transposePortable(rows, tile) }

func digest(sums []Block, columns []Column, key *Column) { digestPortable(sums, columns, key) }

func bitPlane(plane []byte, values []uint16, bit int) { bitPlanePortable(plane, values, bit) }

func (m *Modulus) offer(packed []byte, shares, factors []uint16, pads0, pads1 []Block) {
	m.offerPortable(packed, shares, factors, pads0, pads1)
}

func (m *Modulus) accept(packed []byte, shares, factors []uint16, bit int, pads []Block) bool {
	return m.acceptPortable(packed, shares, factors, bit, pads)
}
