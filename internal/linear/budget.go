package linear

import (
	"context"
	"errors"
	"math"
	"runtime/metrics"
)

var (
	errWork   = errors.New("the search reached its limit of steps")
	errMemory = errors.New("the search reached its limit of memory")
)

const unlimited = math.MaxInt64

// budget bounds a search. Steps and bytes are counted, not measured, so that a
// search ends at the same place on every machine.
type budget struct {
	ctx    context.Context
	work   int64  // steps left
	memory int64  // bytes that one search may hold
	heap   uint64 // if not zero, a ceiling on the live heap, for states too large to count
	unseen int64  // steps since the last look at ctx
	err    error
}

// spend takes n steps and reports whether the search may go on.
func (b *budget) spend(n int) bool {
	b.work -= int64(n)
	b.unseen += int64(n)
	if b.err == nil && (b.work < 0 || b.unseen >= 4096) {
		b.unseen = 0
		switch {
		case b.ctx.Err() != nil:
			b.err = context.Cause(b.ctx)
		case b.work < 0:
			b.err = errWork
		case b.heap != 0 && liveHeap() > b.heap:
			b.err = errMemory
		}
	}
	return b.err == nil
}

// holds reports whether the search may keep this many bytes.
func (b *budget) holds(bytes int64) bool {
	if b.err == nil && bytes > b.memory {
		b.err = errMemory
	}
	return b.err == nil
}

// failure returns why a search's answer cannot be trusted, if it cannot. A
// user's model may refuse steps once ctx is done, before spend has noticed.
func (b *budget) failure() error {
	if b.ctx.Err() != nil {
		b.err = context.Cause(b.ctx)
	}
	return b.err
}

func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
