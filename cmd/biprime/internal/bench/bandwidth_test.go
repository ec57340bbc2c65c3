package bench

import "testing"

func TestBandwidthIsInBits(t *testing.T) {
	for text, want := range map[string]Bandwidth{
		"20Mbit": 20e6, "20mbit": 20e6, "1.5 Gbit/s": 1.5e9, "500kbps": 5e5,
		"20": 0, "20MB": 0, "20MBps": 0, "-1Mbit": 0, "1kbit": 0, "1,5Mbit": 0,
	} {
		var b Bandwidth
		if err := b.Set(text); (err == nil) != (want > 0) || err == nil && b != want {
			t.Errorf("%q: got %v, %v", text, float64(b), err)
		}
	}
}
