package primes

// A symbol is what must be known of a pair x, y >= 0 to follow a Jacobi symbol
// through the steps x, y = y, x − q·y: the answer is ±(y/x) or ±(x/y), with an
// odd denominator. The method is that of Möller, "Efficient computation of the
// Jacobi symbol" (arXiv:1907.07795).
type symbol struct {
	x, y     uint8 // modulo 4
	overX    bool  // the denominator is x
	negative bool
}

// step replaces x, y with y, x − q·y, which must not be negative.
func (s symbol) step(q uint8) symbol {
	if s.overX && s.y%2 == 1 {
		// Quadratic reciprocity makes x the numerator, where only x mod y counts.
		s.overX = false
		s.negative = s.negative != (s.x == 3 && s.y == 3)
	}
	for range q {
		// For even y, (y/x) = (y/(x−y)) unless y ≡ 2 and x ≡ 3 (mod 4).
		s.negative = s.negative != (s.overX && s.y == 2 && s.x == 3)
		s.x = (s.x - s.y) % 4
	}
	s.x, s.y, s.overX = s.y, s.x, !s.overX
	return s
}

// A symbolState is a symbol packed into the upper six bits of a byte. Four
// subtractions of y change nothing, so the lower two bits have room for all
// that matters of a quotient, and a step is one look-up.
type symbolState uint8

const (
	stateOverX    symbolState = 1 << 6
	stateNegative symbolState = 1 << 7
)

var nextState = func() (table [256]symbolState) {
	for i := range table {
		table[i] = symbolState(i).unpack().step(uint8(i % 4)).pack()
	}
	return table
}()

func (s symbol) pack() symbolState {
	state := symbolState(s.x<<2 | s.y<<4)
	if s.overX {
		state |= stateOverX
	}
	if s.negative {
		state |= stateNegative
	}
	return state
}

func (s symbolState) unpack() symbol {
	return symbol{x: uint8(s >> 2 % 4), y: uint8(s >> 4 % 4), overX: s&stateOverX != 0, negative: s&stateNegative != 0}
}

func (s symbolState) after(quotient uint) symbolState {
	return nextState[s|symbolState(quotient%4)]
}

// sign is the answer once the pair is (1, 0), since (0/1) = 1.
func (s symbolState) sign() int {
	if s&stateNegative != 0 {
		return -1
	}
	return 1
}
