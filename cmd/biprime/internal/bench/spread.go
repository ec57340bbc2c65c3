package bench

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"math"
	"slices"
	"time"
)

// Spread describes a sample. With one value, Deviation and Error are 0.
type Spread struct {
	Count     int     `json:"count"`
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"standard_deviation"`
	Error     float64 `json:"standard_error"` // of the mean
	Min       float64 `json:"min"`
	Max       float64 `json:"max"`
}

func spreadOf(values []float64) Spread {
	s := Spread{Count: len(values), Min: slices.Min(values), Max: slices.Max(values)}
	n := float64(len(values))
	for _, v := range values {
		s.Mean += v / n
	}
	if len(values) > 1 {
		squares := 0.0
		for _, v := range values {
			squares += (v - s.Mean) * (v - s.Mean)
		}
		s.Deviation = math.Sqrt(squares / (n - 1))
		s.Error = s.Deviation / math.Sqrt(n)
	}
	return s
}

// TimeKeys returns the seconds that each of count calls of
// rsa.GenerateKey(2048) takes on one core. Their mean is the unit K, in which
// times from different machines can be compared.
func TimeKeys(ctx context.Context, count int) ([]float64, error) {
	var seconds []float64
	for range count {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		start := time.Now()
		if _, err := rsa.GenerateKey(rand.Reader, 2048); err != nil {
			return nil, err
		}
		seconds = append(seconds, time.Since(start).Seconds())
	}
	return seconds, nil
}
