package main

// The product's steps work on eight values in 32-bit lanes. Both tiers use
// them: eight values are the unit to which runs are padded, so there is no tail.

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	lanes            = 8
	modulusArguments = "weights *[8]uint16, modulus, reciprocal, width uint64"
)

func broadcastLanes(value Register) VecVirtual {
	v := YMM()
	VMOVQ(value, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

// A modulus holds the constants of arithmetic modulo m, which is below 2^12.
type modulus struct {
	m, reciprocal, weights, order VecVirtual
	signs                         Mem
}

func loadModulus() modulus {
	m := modulus{
		m:          broadcastLanes(integer("modulus")),
		reciprocal: broadcastLanes(integer("reciprocal")),
		weights:    YMM(),
		order:      YMM(),
		signs:      splat("signBits", 0x80008000),
	}
	VBROADCASTI128(pointer("weights"), m.weights)
	VMOVDQU(dwords("padOrder", func(lane int) int { return lane/2 + lane%2*4 }), m.order)
	return m
}

// fold returns, for eight pads, the sum of each one's 16-bit limbs times their
// weights. That is congruent to the pad, and below 2^19·m. VPMADDWD is signed,
// so each limb is first lowered by 2^15, and the sum comes out short by bias.
func (m modulus) fold(pads Mem) VecVirtual {
	pair := func(pads Mem) VecVirtual {
		v := vectors(2, YMM)
		for i := range v {
			VMOVDQU(pads.Offset(32*i), v[i])
			VPXOR(m.signs, v[i], v[i])
			VPMADDWD(m.weights, v[i], v[i])
		}
		VPHADDD(v[1], v[0], v[0])
		return v[0]
	}
	sums := pair(pads)
	VPHADDD(pair(pads.Offset(64)), sums, sums)
	VPERMD(sums, m.order, sums)
	return sums
}

// minusBias is what fold gives for a pad of zero.
func (m modulus) minusBias() VecVirtual {
	v := YMM()
	VPMADDWD(m.signs, m.weights, v)
	VPHADDD(v, v, v)
	VPHADDD(v, v, v)
	return v
}

// reduce is Barrett's reduction of unsigned lanes, with reciprocal about 2^32/m.
func (m modulus) reduce(x VecVirtual) {
	even, odd := YMM(), YMM()
	VPMULUDQ(m.reciprocal, x, even)
	VPSRLQ(U8(32), even, even)
	VPSRLQ(U8(32), x, odd)
	VPMULUDQ(m.reciprocal, odd, odd)
	VPBLENDD(U8(0xaa), odd, even, even)
	VPMULLD(m.m, even, even)
	VPSUBD(even, x, x)
	VPSUBD(m.m, x, even)
	VPMINUD(even, x, x)
}

// widen loads eight 16-bit values.
func widen(values Mem) VecVirtual {
	v := YMM()
	VPMOVZXWD(values, v)
	return v
}

// narrow returns the lanes of low and then high as 16-bit values.
func narrow(low, high VecVirtual) VecVirtual {
	v := YMM()
	VPACKUSDW(high, low, v)
	VPERMQ(U8(0xd8), v, v)
	return v
}

// A packer joins eight values of width bits: in pairs, then fours, then all.
type packer struct {
	pairScale, fourScale VecVirtual
	allScale             Register
}

func newPacker(width Register) packer {
	scale, pair := counter(0), GP64()
	BTSQ(width, scale)
	MOVQ(scale, pair)
	SHLQ(U8(16), pair)
	INCQ(pair)
	p := packer{pairScale: broadcastLanes(pair), allScale: scale}
	IMULQ(scale, scale)
	p.fourScale = broadcastLanes(scale)
	IMULQ(scale, scale)
	return p
}

// store writes 16 bytes, of which the values fill the first width.
func (p packer) store(values VecVirtual, packed Mem) {
	upper, lower := XMM(), GP64()
	VPMADDWD(p.pairScale.AsX(), values, values)
	VPSRLQ(U8(32), values, upper)
	VPMULUDQ(p.fourScale.AsX(), upper, upper)
	VPAND(dwords("evenLanes", func(lane int) int { return lane%2 - 1 }), values, values)
	VPOR(upper, values, values)
	VMOVQ(values, lower)
	VPEXTRQ(U8(1), values, RAX)
	MULQ(p.allScale)
	ORQ(lower, RAX)
	MOVQ(RAX, packed)
	MOVQ(RDX, packed.Offset(8))
}

func offer() {
	function("offerAVX2",
		"func(packed *byte, shares, factors *uint16, pads0, pads1 *[16]byte, count int, "+modulusArguments+")")
	packed, shares, factors := pointer("packed"), pointer("shares"), pointer("factors")
	pads0, pads1, width := pointer("pads0"), pointer("pads1"), integer("width")
	m, p := loadModulus(), newPacker(width)
	Comment("Adding 2^19·m keeps each difference positive, and below 2^32.")
	lift, shareLift := YMM(), m.minusBias()
	VPSLLD(U8(19), m.m, lift)
	VPADDD(lift, shareLift, shareLift)
	repeat("values", integer("count"), lanes, func() {
		pad0, correction := m.fold(pads0), YMM()
		VPSUBD(m.fold(pads1), pad0, correction)
		VPADDD(widen(factors), correction, correction)
		VPADDD(lift, correction, correction)
		m.reduce(correction)

		share := widen(shares)
		VPADDD(share, share, share)
		VPADDD(shareLift, share, share)
		VPSUBD(pad0, share, share)
		m.reduce(share)

		both, corrections := narrow(share, correction), XMM()
		VMOVDQU(both.AsX(), shares)
		VEXTRACTI128(U8(1), both, corrections)
		p.store(corrections, packed)
		ADDQ(width, packed.Base)
		advance(2*lanes, shares, factors)
		advance(blockBytes*lanes, pads0, pads1)
	})
	leave()
}

// An unpacker gives each lane the four bytes in which its value starts, and
// then cuts the value out.
type unpacker struct{ bytes, shifts, mask VecVirtual }

func newUnpacker(width Register) unpacker {
	mask := counter(0)
	BTSQ(width, mask)
	DECQ(mask)
	u := unpacker{bytes: YMM(), shifts: broadcastLanes(width), mask: broadcastLanes(mask)}
	VPMULLD(dwords("laneNumbers", func(lane int) int { return lane }), u.shifts, u.shifts)
	VPSRLD(U8(3), u.shifts, u.bytes)
	VPMULLD(splat("everyByte", 0x01010101), u.bytes, u.bytes)
	VPADDD(splat("byteNumbers", 0x03020100), u.bytes, u.bytes)
	VPAND(splat("sevens", 7), u.shifts, u.shifts)
	return u
}

func (u unpacker) load(packed Mem) VecVirtual {
	v := YMM()
	VBROADCASTI128(packed, v)
	VPSHUFB(u.bytes, v, v)
	VPSRLVD(u.shifts, v, v)
	VPAND(u.mask, v, v)
	return v
}

// toSign returns the shift that makes the argument "bit" the top one of size.
func toSign(size int) Register {
	shift := counter(size - 1)
	SUBQ(integer("bit"), shift)
	return shift
}

func accept() {
	function("acceptAVX2",
		"func(packed *byte, shares, factors *uint16, pads *[16]byte, count, bit int, "+modulusArguments+") (ok bool)")
	packed, shares, factors := pointer("packed"), pointer("shares"), pointer("factors")
	pads, width := pointer("pads"), integer("width")
	m, u := loadModulus(), newUnpacker(width)
	minusBias, shift, largest := m.minusBias(), broadcastLanes(toSign(32)), YMM()
	VPXOR(largest, largest, largest)
	repeat("values", integer("count"), lanes, func() {
		sum := m.fold(pads)
		VPSUBD(minusBias, sum, sum)
		correction, chosen := u.load(packed), widen(factors)
		VPMAXUD(correction, largest, largest)
		VPSLLVD(shift, chosen, chosen)
		VPSRAD(U8(31), chosen, chosen)
		VPAND(chosen, correction, correction)
		VPADDD(correction, sum, sum)
		share := widen(shares)
		VPADDD(share, share, share)
		VPADDD(share, sum, sum)
		m.reduce(sum)
		VMOVDQU(narrow(sum, sum).AsX(), shares)
		ADDQ(width, packed.Base)
		advance(2*lanes, shares, factors)
		advance(blockBytes*lanes, pads)
	})
	below, ok := GP32(), GP8()
	VPCMPGTD(largest, m.m, largest)
	VPMOVMSKB(largest, below)
	INCL(below)
	SETEQ(ok)
	Store(ok, Return("ok"))
	leave()
}

func bitPlane() {
	function("bitPlaneAVX2", "func(plane *byte, values *uint16, count, bit int)")
	plane, values, shift := pointer("plane"), pointer("values"), XMM()
	VMOVQ(toSign(16), shift)
	repeat("values", integer("count"), lanes, func() {
		v, signs := XMM(), GP32()
		VMOVDQU(values, v)
		VPSLLW(shift, v, v)
		VPACKSSWB(v, v, v)
		VPMOVMSKB(v, signs)
		MOVB(signs.As8(), plane)
		advance(1, plane)
		advance(2*lanes, values)
	})
	RET()
}
