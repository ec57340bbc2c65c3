package mpc

import (
	"math/big"
	"time"
)

// Protocol is a way to produce candidates.
type Protocol string

const (
	// Sieve builds candidates that no small prime divides, by CRT sampling.
	Sieve Protocol = "sieve"
	// Classic draws whole shares and trial-divides them, as the paper does.
	Classic Protocol = "classic"
)

// Config describes one party's run. All parties must agree on everything but
// Self, Progress and Waiting.
type Config struct {
	Self     int // this party's index
	Parties  int // 2 to 256
	Bits     int // of the modulus: 512 to 4096, in steps of 256
	Protocol Protocol
	// Threshold, if not 0, is how many parties can use the modulus as a key.
	Threshold int
	// Lanes, if not 0, is how many the Network has: [Lanes] to 16.
	Lanes int
	// Context identifies the ceremony and its roster. The session ID, and so
	// every message, commitment and OT key, is bound to it.
	Context []byte
	// Progress, if set, is called after every batch and at every stage, from
	// the goroutine that called Run.
	Progress func(Progress)
	// Waiting, if set, is called before anything that may block on peer, and the
	// function that it returns afterwards. Calls come from many goroutines, and
	// must not block. All parties number the steps alike, across all lanes.
	//
	// A peer that keeps a party waiting at that party's earliest open step, and itself
	// waits at no earlier one, is slow, cheats, or has ended its run. Later steps say
	// nothing: the peer may have found the winner, and left their lanes. So count a
	// wait from when it became the earliest.
	Waiting func(peer int, step uint64) (done func())
}

// Stage is how far a run has come.
type Stage string

// The stages of a run, in order.
const (
	StageSetup  Stage = "setup"
	StageSearch Stage = "search"
	StageProof  Stage = "proof"
	StageKey    Stage = "key"
)

// Progress is a report on a run.
type Progress struct {
	Stage      Stage
	Candidates int // tried so far
	Expected   int // the mean number needed
}

// Result is what a party holds at the end. All but KeyShare, Costs and Search
// is the same for every party, and this party has checked it.
type Result struct {
	Modulus     *big.Int
	SquareRoots []*big.Int // show that Modulus has at most two prime factors
	NthRoots    []*big.Int // show that none of them is repeated
	// SizeChallenge and SizeResponses show that neither is small.
	SizeChallenge []byte
	SizeResponses []*big.Int

	Seed       [32]byte
	Transcript [32]byte // hash of the broadcasts that led to Modulus
	Candidates int      // tried, up to the end of the winner's batch

	// KeyShare is this party's secret share of the private exponent, or nil
	// without a Threshold.
	KeyShare *big.Int
	// VerificationKeys are all holders' partials in the trial of their shares.
	VerificationKeys []*big.Int

	Costs  []Cost        // what this party spent, by phase
	Search time.Duration // the part of the run that grows with Candidates
}
