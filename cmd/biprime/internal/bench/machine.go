package bench

import (
	"cmp"
	"runtime"

	"github.com/klauspost/cpuid/v2"

	"github.com/biprime/biprime/internal/arith/modexp"
	"github.com/biprime/biprime/ot"
)

// Machine is what a measurement ran on, and which kernels it chose there.
type Machine struct {
	CPU      string `json:"cpu"`
	Cores    int    `json:"cores"`
	Platform string `json:"platform"`
	Go       string `json:"go"`
	ModExp   string `json:"modexp_kernel"`
	OT       string `json:"ot_kernel"`
}

func thisMachine() Machine {
	return Machine{
		CPU: cmp.Or(cpuid.CPU.BrandName, "unknown CPU"), Cores: runtime.GOMAXPROCS(0),
		Platform: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version(),
		ModExp: modexp.Kernel(), OT: ot.Kernel(),
	}
}
