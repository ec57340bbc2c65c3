package modexp

import (
	"math/big"

	"filippo.io/bigmod"
)

func batchScalar(jobs []Job) []*big.Int {
	results := make([]*big.Int, len(jobs))
	parallel(len(jobs), func(i int) { results[i] = expScalar(jobs[i]) })
	return results
}

// expScalar runs one job through bigmod, the arithmetic of Go's crypto/rsa.
func expScalar(job Job) *big.Int {
	modulus, err := bigmod.NewModulus(job.Modulus.Bytes())
	if err != nil {
		panic("modexp: " + err.Error()) // Batch has checked the modulus.
	}
	base, err := bigmod.NewNat().SetBytes(new(big.Int).Mod(job.Base, job.Modulus).Bytes(), modulus)
	if err != nil {
		panic("modexp: " + err.Error()) // The base was just reduced.
	}
	return new(big.Int).SetBytes(bigmod.NewNat().Exp(base, job.Exponent, modulus).Bytes(modulus))
}
