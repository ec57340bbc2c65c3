package mpc

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/biprime/biprime/internal/shamir"
)

func TestSharesAddUpToPrimes(t *testing.T) {
	configs := []Config{
		small(2, Sieve), small(3, Sieve), small(5, Sieve), small(8, Sieve),
		small(2, Classic), small(3, Classic), {Parties: 2, Bits: 768, Protocol: Sieve},
	}
	if !testing.Short() {
		configs = append(configs, small(16, Sieve), small(5, Classic), Config{Parties: 2, Bits: 2048, Protocol: Sieve})
	}
	for _, config := range configs {
		t.Run(fmt.Sprintf("%s/%d parties/%d bits", config.Protocol, config.Parties, config.Bits), func(t *testing.T) {
			perform(t, config, func(s *stage) {
				longest := make([][Lanes]int, config.Parties)
				for i, network := range s.networks {
					network.rewrite = func(lane int, message []byte) { longest[i][lane] = max(longest[i][lane], len(message)) }
				}
				s.run()
				s.mustSucceed()
				first := s.results[0]
				s.checkResult(first)
				for i, r := range s.results {
					if r.Modulus.Cmp(first.Modulus) != 0 || r.Seed != first.Seed || r.Transcript != first.Transcript ||
						r.Candidates != first.Candidates || r.KeyShare != nil {
						s.Errorf("party %d ends with another result than party 0", i)
					}
					if size := slices.Max(longest[i][:]); size > MaxBroadcast(config.Bits) {
						s.Errorf("party %d broadcast %d bytes", i, size)
					}
				}
			})
		})
	}
}

// runAll calls Run for every party.
func runAll(ctx context.Context, config Config) ([]*Result, error) {
	return runAllOn(ctx, config, func(m *memoryNetwork) Network { return m })
}

func runAllOn(ctx context.Context, config Config, wrap func(*memoryNetwork) Network) ([]*Result, error) {
	results := make([]*Result, config.Parties)
	group, ctx := errgroup.WithContext(ctx)
	for self, network := range newNetworks(config) {
		own := config
		if own.Self = self; self > 0 {
			own.Progress = nil
		}
		group.Go(func() (err error) {
			results[self], err = Run(ctx, wrap(network), own)
			return err
		})
	}
	return results, group.Wait()
}

func TestKeySharesSign(t *testing.T) {
	var stages []Stage
	config := Config{Parties: 4, Bits: 512, Protocol: Sieve, Threshold: 2}
	config.Progress = func(p Progress) { stages = append(stages, p.Stage) }
	results, err := runAll(t.Context(), config)
	for errors.Is(err, ErrStartOver) { // the documented reply, once in 32,768 runs
		stages = nil
		results, err = runAll(t.Context(), config)
	}
	if err != nil {
		t.Fatal(err)
	}
	if got := slices.Compact(stages); !slices.Equal(got, []Stage{StageSetup, StageSearch, StageProof, StageKey}) {
		t.Errorf("stages %v", got)
	}
	n, x := results[0].Modulus, big.NewInt(123456789)
	scheme := shamir.Scheme{Modulus: n, Parties: 4, Threshold: 2}
	root, err := scheme.Combine(x, []int{1, 3}, []*big.Int{scheme.Partial(x, results[1].KeyShare), scheme.Partial(x, results[3].KeyShare)})
	if err != nil || new(big.Int).Exp(root, big.NewInt(65537), n).Cmp(x) != 0 {
		t.Errorf("two shares give %x, %v", root, err)
	}
}

func TestUnsuitableModulusStartsOver(t *testing.T) {
	perform(t, Config{Parties: 2, Bits: 512, Protocol: Sieve, Threshold: 2}, func(s *stage) {
		s.deal(anyPrime(256, pMod8), findPrime(256, big.NewInt(65537), qMod8))
		s.steps(func(l *lane) error { _, err := l.shareKey(l.winner); return err })
		for _, err := range s.errs {
			if !errors.Is(err, ErrStartOver) {
				s.Errorf("got %v", err)
			}
		}
	})
}

func TestCancelStopsRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	config := small(3, Sieve)
	config.Progress = func(p Progress) {
		if p.Stage == StageSearch {
			cancel()
		}
	}
	if _, err := runAll(ctx, config); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestCloseWipesTheWinner(t *testing.T) {
	perform(t, small(2, Sieve), func(s *stage) {
		s.run()
		s.mustSucceed()
		p := s.parties[0]
		p.close()
		if slices.Max(slices.Concat(p.winner.p, p.winner.q)) != 0 {
			s.Error("a share is left")
		}
	})
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, config := range map[string]Config{
		"1 parties: use 2 to 256":   {Parties: 1, Bits: 512, Protocol: Sieve},
		"300 parties: use 2 to 256": {Parties: 300, Bits: 512, Protocol: Sieve},
		"no party 2 among 2":        {Self: 2, Parties: 2, Bits: 512, Protocol: Sieve},
		"in steps of 256":           {Parties: 2, Bits: 1000, Protocol: Sieve},
		`protocol "fast"`:           {Parties: 2, Bits: 512, Protocol: "fast"},
		"threshold 3: use 2 to 2":   {Parties: 2, Bits: 512, Protocol: Sieve, Threshold: 3},
	} {
		if _, err := Run(t.Context(), nil, config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOtherParametersAreNoticedBeforeAnySecret(t *testing.T) {
	perform(t, small(3, Sieve), func(s *stage) {
		config := s.parties[2].Config
		config.Context = []byte("another roster")
		s.parties[2], _ = newParty(s.ctx, s.networks[2], config)
		s.networks[0].rewriteDirect = func(_, _ int, data []byte) []byte { s.Error("the base OTs began"); return data }
		s.run()
		if diverged, ok := errors.AsType[*DivergedError](s.errs[0]); !ok || diverged.Party != 2 || !errors.Is(diverged, ErrDiverged) {
			s.Errorf("got %v", s.errs[0])
		}
	})
}

// BenchmarkInMemory shows the protocol's own cost, without libp2p's.
func BenchmarkInMemory(b *testing.B) {
	for _, protocol := range []Protocol{Sieve, Classic} {
		b.Run(string(protocol), func(b *testing.B) {
			candidates := 0
			for b.Loop() {
				results, err := runAll(b.Context(), Config{Parties: 2, Bits: 2048, Protocol: protocol})
				if err != nil {
					b.Fatal(err)
				}
				candidates += results[0].Candidates
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(candidates), "µs/candidate")
		})
	}
}

// BenchmarkLargeRoster runs whole ceremonies at 512 bits. The largest takes many
// minutes and gigabytes: pick one, under scripts/watchdog.sh.
func BenchmarkLargeRoster(b *testing.B) {
	for _, parties := range []int{32, 256} {
		b.Run(fmt.Sprint(parties), func(b *testing.B) {
			config := small(parties, Sieve)
			config.Progress = func(p Progress) {
				fmt.Printf("%s after %.0f s, %d candidates\n", p.Stage, b.Elapsed().Seconds(), p.Candidates)
			}
			for b.Loop() {
				// As in a ceremony, the parties see that they are near, and take one batch at a time.
				if _, err := runAllOn(b.Context(), config, func(m *memoryNetwork) Network { return gauged{memoryNetwork: m} }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
