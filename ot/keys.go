package ot

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/biprime/biprime/internal/hashing"
	"github.com/biprime/biprime/ot/internal/kernel"
)

var (
	errWiped     = errors.New("the OT keys have been wiped")
	errOutOfStep = errors.New("an earlier OT call on this stream failed")
	errCheck     = cheat("its OT-extension columns failed the consistency check")
)

// keys is what the setup leaves at one end. All forks share it.
type keys struct {
	quick   forest
	thrifty *thriftyForest
	delta   block // Δ; zero at the receiver
	hash    *kernel.Hash
	forks   atomic.Uint64

	mu       sync.Mutex
	calls    int // in progress
	wiped    bool
	poisoned error // the first check that failed
}

func newKeys(transcript digest, t *thriftyForest, delta *block) *keys {
	key := hashing.Sum("biprime/1/ot/hash-key", transcript[:])
	return &keys{thrifty: t, delta: *delta, hash: kernel.NewHash(block(key[:]))}
}

// acquire keeps the keys intact until release.
func (k *keys) acquire() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.poisoned != nil:
		return k.poisoned
	case k.wiped:
		return errWiped
	}
	k.calls++
	return nil
}

func (k *keys) release() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.calls--
	k.eraseIfDue()
}

func (k *keys) wipe() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.wiped = true
	k.eraseIfDue()
}

// eraseIfDue spares calls in progress: with Δ = 0 a sender's two pads would be
// equal, and its reply would be its factors in the clear.
func (k *keys) eraseIfDue() {
	if k.wiped && k.calls == 0 {
		k.quick.wipe()
		k.thrifty.wipe()
		clear(k.delta[:])
	}
}

// judge records the outcome of a consistency check. Each outcome answers one
// guess about Δ or the receiver's factors, so after the first wrong guess no fork
// may answer another, not even in a call that has already begun.
func (k *keys) judge(passed bool, failure error) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !passed && k.poisoned == nil {
		k.poisoned = failure
	}
	return k.poisoned
}

// An end is one fork of a sender or a receiver.
type end struct {
	keys      *keys
	id        uint64 // selects the fork's PRG stream and hash tweaks
	nextTile  uint64
	failure   error
	transfers atomic.Uint64

	field      field        // of the next write
	hasThrifty bool         // its forest has been sent on this fork
	slow       *func() bool // at the receiver, or nil; a pointer keeps the ends comparable
}

func (e *end) fork() end {
	return end{keys: e.keys, id: e.keys.forks.Add(1), field: quick}
}

// run gives protocol a batch of fresh rows, and wipes the batch afterwards.
// transfers is how many of the rows are not padding.
func (e *end) run(rows, transfers int, protocol func(*batch) error) error {
	if err := e.keys.acquire(); err != nil {
		return err
	}
	defer e.keys.release()
	if e.failure != nil {
		return e.failure
	}
	b := newBatch(e, rows)
	defer b.wipe()
	e.nextTile += uint64(b.tiles)
	if err := protocol(b); err != nil {
		// The ends may now disagree on nextTile, and a further call would
		// accuse an honest peer.
		e.failure = errOutOfStep
		return err
	}
	e.transfers.Add(uint64(transfers))
	return nil
}
