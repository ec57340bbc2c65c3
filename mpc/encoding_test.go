package mpc

import (
	"bytes"
	"errors"
	"math/big"
	"testing"

	"github.com/biprime/biprime/internal/arith/crt"
)

func moduli(values ...int) []crt.Modulus { return crt.NewBasis(values).Moduli() }

func TestDecodersRefuseWhatNoEncoderWrites(t *testing.T) {
	decodeTable := func(data ...byte) error { return newTable(moduli(3, 5), 1).decode(data) }
	flags := func(data ...byte) error { _, err := decodeFlags(data, 3); return err }
	element := func(g group, data ...byte) error {
		_, err := decodeElements(data, 1, []*big.Int{big.NewInt(21)}, g)
		return err
	}
	for name, test := range map[string]struct{ got, want error }{
		"residues 2 and 4":   {decodeTable(0b100_10), nil},
		"3 mod 3":            {decodeTable(0b000_11), errRange},
		"5 mod 5":            {decodeTable(0b101_00), errRange},
		"table padding":      {decodeTable(0b1_000_00), errPadding},
		"long table":         {decodeTable(0, 0), errLength},
		"three flags":        {flags(7), nil},
		"flag padding":       {flags(8), errPadding},
		"no flags":           {flags(), errLength},
		"square":             {element(jacobiOne, 4), nil},
		"Jacobi −1":          {element(jacobiOne, 2), errGroup},
		"unit":               {element(units, 2), nil},
		"factor":             {element(units, 7), errGroup},
		"zero":               {element(units, 0), errGroup},
		"unreduced":          {element(units, 22), errRange},
		"two elements for 1": {element(units, 1, 1), errLength},
	} {
		if !errors.Is(test.got, test.want) {
			t.Errorf("%s: got %v, want %v", name, test.got, test.want)
		}
	}
}

// FuzzPayloads checks that whatever a decoder accepts has that one encoding.
func FuzzPayloads(f *testing.F) {
	f.Add([]byte{0x92, 0x01, 0x00}, uint8(1))
	f.Add([]byte{0x05}, uint8(3))
	f.Add([]byte{0, 4, 0, 9}, uint8(2))
	f.Add([]byte{}, uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, count uint8) {
		if residues := newTable(moduli(3, 17, 739), int(count)); residues.decode(data) == nil && !bytes.Equal(residues.encode(), data) {
			t.Error("a table has two encodings")
		}
		if flags, err := decodeFlags(data, int(count)); err == nil && !bytes.Equal(encodeFlags(flags), data) {
			t.Error("flags have two encodings")
		}
		ns := make([]*big.Int, count)
		for i := range ns {
			ns[i] = big.NewInt(int64(60001 + 2*i))
		}
		if elements, err := decodeElements(data, 2, ns, units); err == nil && !bytes.Equal(encodeNumbers(elements, 2), data) {
			t.Error("elements have two encodings")
		}
	})
}
