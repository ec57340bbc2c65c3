package modexp

import (
	"bytes"
	"fmt"
	"math/big"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"testing"
)

type source struct{ *rand.ChaCha8 }

func newSource() source { return source{rand.NewChaCha8([32]byte{})} }

func (s source) bytes(length int) []byte {
	b := make([]byte, length)
	_, _ = s.Read(b) // It cannot fail.
	return b
}

func (s source) jobs(count, bits, exponentBytes int) []Job {
	jobs := make([]Job, count)
	for i := range jobs {
		n := new(big.Int).SetBytes(s.bytes(bits))
		n.Rsh(n, uint(7*bits)).SetBit(n, bits-1, 1).SetBit(n, 0, 1)
		base := new(big.Int).SetBytes(s.bytes(bits/8 + 8))
		jobs[i] = Job{Base: base.Mod(base, n), Modulus: n, Exponent: s.bytes(exponentBytes)}
	}
	return jobs
}

func batchBig(jobs []Job) []*big.Int {
	results := make([]*big.Int, len(jobs))
	parallel(len(jobs), func(i int) {
		results[i] = new(big.Int).Exp(jobs[i].Base, new(big.Int).SetBytes(jobs[i].Exponent), jobs[i].Modulus)
	})
	return results
}

// check compares both paths with math/big. The reference runs last, on a copy
// made first, so that a path which changed its input would show.
func check(t *testing.T, jobs []Job) {
	t.Helper()
	original := make([]Job, len(jobs))
	for i, job := range jobs {
		original[i] = Job{new(big.Int).Set(job.Base), new(big.Int).Set(job.Modulus), bytes.Clone(job.Exponent)}
	}
	paths := map[string][]*big.Int{"lanes": batchLanes(jobs), "scalar": batchScalar(jobs), "Batch": Batch(jobs)}
	for i, want := range batchBig(original) {
		for path, got := range paths {
			if got[i].Cmp(want) != 0 {
				t.Errorf("%s: %x^%x mod %x = %x, want %x", path, jobs[i].Base, jobs[i].Exponent, jobs[i].Modulus, got[i], want)
			}
		}
	}
}

func TestEverySizeInOneBatch(t *testing.T) {
	s := newSource()
	var jobs []Job
	for bits := 256; bits <= 4096; bits += 256 {
		jobs = slices.Concat(jobs, s.jobs(1, bits, 3), s.jobs(1, bits, 1))
	}
	for _, bits := range []int{2, 52, 63, 64, 65, 257, 258, 259, 260, 261, 1023, 2047, 2078, 2079} {
		jobs = append(jobs, s.jobs(3, bits, 4)...)
	}
	rand.New(s).Shuffle(len(jobs), func(i, j int) { jobs[i], jobs[j] = jobs[j], jobs[i] })
	check(t, jobs)
}

func TestEveryBatchSize(t *testing.T) {
	s := newSource()
	var jobs []Job
	for count := range 20 {
		check(t, jobs)
		jobs = append(jobs, s.jobs(1, 128, count*7%10)...)
	}
}

func TestLongExponents(t *testing.T) {
	s := newSource()
	check(t, slices.Concat(s.jobs(1, 256, 1500), s.jobs(2, 256, 300)))
	if Kernel() != "scalar" { // The portable lanes would take seconds.
		check(t, slices.Concat(s.jobs(9, 2048, 128), s.jobs(3, 2048, 300), s.jobs(1, 4096, 256)))
	}
}

func TestExtremeValues(t *testing.T) {
	one, root := big.NewInt(1), big.NewInt(1<<32-5)
	allOnes := new(big.Int).Sub(new(big.Int).Lsh(one, 518), one)
	var jobs []Job
	for _, n := range []*big.Int{big.NewInt(3), new(big.Int).Mul(root, root), allOnes} {
		for _, base := range []*big.Int{new(big.Int), one, root, new(big.Int).Sub(n, one), n, big.NewInt(-2)} {
			for _, exponent := range [][]byte{nil, {0}, {1}, {2}, {0, 0, 0x10}, {0x80, 0, 0}, {0xff, 0xff, 0xff}} {
				jobs = append(jobs, Job{base, n, exponent})
			}
		}
	}
	check(t, jobs)
	check(t, jobs[:1])
}

func TestLongExponentsShareLanes(t *testing.T) {
	s := newSource()
	var jobs []Job
	for range 8 {
		jobs = slices.Concat(jobs, s.jobs(1, 512, 32), s.jobs(1, 512, 64))
	}
	jobs = slices.Concat(jobs, s.jobs(1, 512, 32), s.jobs(1, 256, 99))
	want := [][]int{{1, 3, 5, 7, 9, 11, 13, 15}, {0, 2, 4, 6, 8, 10, 12, 14}, {16}, {17}}
	if got := groupByCost(jobs); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBadModulusPanics(t *testing.T) {
	for _, n := range []*big.Int{big.NewInt(-3), big.NewInt(0), big.NewInt(1), big.NewInt(10), newSource().jobs(1, 16385, 0)[0].Modulus} {
		t.Run(fmt.Sprint(n.BitLen(), " bits"), func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			Batch([]Job{{Base: new(big.Int), Modulus: n}})
		})
	}
}

func TestGODEBUGSwitchesIFMAOff(t *testing.T) {
	const off = "cpu.avx512f=off"
	if os.Getenv("GODEBUG") == off {
		if Kernel() == "avx512-ifma" {
			t.Errorf("the kernel is %s", Kernel())
		}
		return
	}
	if Kernel() != "avx512-ifma" {
		t.Skip("already off")
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "GODEBUG="+off)
	if output, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, output)
	}
}

// BenchmarkBatch gives each job its own modulus and an exponent of half its
// size. Run it with -cpu 1 to read the time per job as CPU time.
func BenchmarkBatch(b *testing.B) {
	for _, bits := range []int{512, 1024, 1792, 2048, 3072, 4096} {
		for _, count := range []int{1, 16} {
			jobs := newSource().jobs(count, bits, bits/16)
			for _, path := range []struct {
				name  string
				batch func([]Job) []*big.Int
			}{{"Batch", Batch}, {"scalar", batchScalar}, {"big", batchBig}} {
				b.Run(fmt.Sprintf("bits=%d/jobs=%d/%s", bits, count, path.name), func(b *testing.B) {
					for b.Loop() {
						path.batch(jobs)
					}
					b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*count), "µs/job")
				})
			}
		}
	}
}
