package bench

import (
	"bytes"
	"math/big"
	"net"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/mpc"
	"github.com/biprime/biprime/ot"
)

// Speed is how many seconds this machine, with all its cores, needs for one end
// of an OT and for one exponentiation.
type Speed struct{ OT, Exponentiation float64 }

// Seconds returns the time to compute work.
func (s Speed) Seconds(work mpc.Work) float64 {
	return work.OTs*s.OT + work.Exponentiations*s.Exponentiation
}

// MeasureSpeed times a small sample of both, for a modulus of the given size.
func MeasureSpeed(bits int) (Speed, error) {
	cores := runtime.GOMAXPROCS(0)
	ones := bytes.Repeat([]byte{0xff}, bits/8)
	job := modexp.Job{Base: big.NewInt(2), Modulus: new(big.Int).SetBytes(ones), Exponent: ones[:bits/16]}
	start := time.Now()
	powers := modexp.Batch(slices.Repeat([]modexp.Job{job}, 8*cores))
	speed := Speed{Exponentiation: time.Since(start).Seconds() / float64(len(powers))}
	perOT, err := timeOT()
	speed.OT = perOT / float64(cores)
	return speed, err
}

// timeOT returns the seconds of one core for one end of an OT. The two ends
// mostly take turns, since the pipe between them has no buffer.
func timeOT() (float64, error) {
	const products = 1 << 15
	runs, session := []ot.Run{{Modulus: 739, Count: products}}, []byte("speed")
	near, far := net.Pipe()
	var group errgroup.Group
	group.Go(func() error {
		defer func() { _ = far.Close() }()
		sender, err := ot.NewSender(far, session)
		if err != nil {
			return err
		}
		values := make([]uint16, products)
		return sender.MultiplySmall(far, runs, values, values)
	})
	var seconds float64
	group.Go(func() error {
		defer func() { _ = near.Close() }()
		receiver, err := ot.NewReceiver(near, session)
		if err != nil {
			return err
		}
		values, start := make([]uint16, products), time.Now()
		err = receiver.MultiplySmall(near, runs, values, values)
		seconds = time.Since(start).Seconds() / float64(2*receiver.Transfers())
		return err
	})
	err := group.Wait()
	return seconds, err
}
