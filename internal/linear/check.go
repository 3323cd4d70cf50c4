package linear

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/squall-chaos/squall/history"
)

// Options steer a check.
type Options struct {
	PorcupineOnly bool  // take no shortcut to the verdict
	Memory        int64 // bytes for all searches together; zero means 1 GiB
}

// Result is what a check found. The history is linearizable if there is
// neither a Violation nor a reason why it Stopped.
type Result struct {
	Keys, Legal int // the keys with an operation that matters, and those found linearizable
	// The operations that succeeded, those of them that observed the state,
	// those that began while another on their key was open, and the changes
	// whose outcome is unknown.
	Succeeded, Observed, Overlapped, Unknown int

	Violation *Violation
	Stopped   error
}

// part is one key's share of a history, and what is known of it so far.
type part struct {
	key    history.Value
	object object
	ops    []op
	failed []op  // changes that did not happen, for explanations
	busy   int32 // the latest return so far, while splitting

	stuck int32 // as decide returns it
	err   error // why it is undecided
}

// Check judges the operations of h. An error means that h is malformed, or that
// ctx ended before it had all been read.
func Check(ctx context.Context, h *history.History, ops []history.Op, m Model, o Options) (Result, error) {
	var r Result
	parts, err := split(ctx, h, ops, m, &r)
	if err != nil {
		return r, err
	}
	o.Memory = cmp.Or(max(o.Memory, 0), 1<<30)
	illegal := decideAll(ctx, parts, o)
	r.Keys = len(parts)
	if illegal != nil {
		r.Violation = explain(ctx, h, ops, illegal, o.Memory)
		return r, nil
	}
	for _, p := range parts {
		if p.err == nil {
			r.Legal++
		}
		r.Stopped = cmp.Or(r.Stopped, p.err)
	}
	if r.Stopped != nil && ctx.Err() != nil {
		r.Stopped = context.Cause(ctx)
	}
	return r, nil
}

// split decodes every operation and sorts those that can matter by key, in
// order of the keys' first use.
func split(ctx context.Context, h *history.History, ops []history.Op, m Model, r *Result) ([]*part, error) {
	var parts []*part
	var p *part
	byKey := map[history.Value]*part{}
	for i, o := range ops {
		if i%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		call, result := h.At(o.Call), history.Entry{Type: history.Info}
		if o.Return >= 0 {
			result = h.At(o.Return)
		}
		if p == nil || p.key != call.Key {
			if p = byKey[call.Key]; p == nil {
				p = &part{key: call.Key, object: m.object(), err: errWork}
				byKey[call.Key], parts = p, append(parts, p)
			}
		}
		needs, does, err := p.object.decode(call, result)
		switch {
		case err != nil && errors.As(err, new(resultError)):
			return nil, h.Errorf(o.Return, "%w", err)
		case err != nil:
			return nil, h.Errorf(o.Call, "%w", err)
		case o.Outcome == history.OK:
			r.Succeeded++
			if needs != nothing {
				r.Observed++
			}
			if int32(o.Call) < p.busy {
				r.Overlapped++
			}
			p.busy = max(p.busy, int32(o.Return))
			p.ops = add(p.ops, op{int32(o.Call), int32(o.Return), needs, does})
		case o.Outcome == history.Info && does != nothing:
			r.Unknown++
			p.ops = add(p.ops, op{int32(o.Call), never, needs, does})
		case does != nothing:
			p.failed = add(p.failed, op{int32(o.Call), int32(o.Return), needs, does})
		}
	}
	var divided []*part
	for _, p := range parts {
		if c, ok := p.object.(*custom); ok {
			for _, ops := range c.partition(p.ops) {
				divided = append(divided, &part{key: p.key, object: c, ops: ops, err: errWork})
			}
		} else {
			divided = append(divided, p)
		}
	}
	return slices.DeleteFunc(divided, func(p *part) bool { return len(p.ops) == 0 }), nil
}

// add appends by doubling, which leaves less garbage than append does.
func add(ops []op, o op) []op {
	if len(ops) == cap(ops) {
		ops = slices.Grow(ops, max(len(ops), 4))
	}
	return append(ops, o)
}

// maxWorkers bounds the keys in progress, and so sets each one's share of memory.
const maxWorkers = 8

// decideAll decides the parts and returns one that is illegal, or nil. It goes
// in rounds of growing budgets, so that a hard key does not hide an easy
// violation, and the part that it returns does not depend on timing.
func decideAll(ctx context.Context, parts []*part, o Options) *part {
	heap := liveHeap() + 2*uint64(max(o.Memory, 256<<20))
	rounds := []struct {
		stepsPerOp int64
		workers    int
	}{{1 << 10, maxWorkers}, {1 << 15, maxWorkers}, {0, maxWorkers}, {0, 1}}
	for i, round := range rounds {
		last := i == len(rounds)-1
		open := slices.DeleteFunc(slices.Clone(parts), func(p *part) bool {
			return !errors.Is(p.err, errWork) && (!last || !errors.Is(p.err, errMemory))
		})
		if len(open) == 1 && !last {
			continue
		}
		illegal := inParallel(ctx, open, round.workers, func(ctx context.Context, p *part) {
			b := &budget{ctx: ctx, work: unlimited, memory: o.Memory / int64(round.workers), heap: heap}
			if round.stepsPerOp > 0 {
				b.work = round.stepsPerOp * int64(len(p.ops)+64)
			}
			p.stuck, p.err = p.decide(b, o.PorcupineOnly)
		})
		if illegal != nil {
			return illegal
		}
	}
	return nil
}

// inParallel calls decide on each part and returns the first in the list that
// is illegal. Parts that come after an illegal one are abandoned.
func inParallel(ctx context.Context, parts []*part, workers int, decide func(context.Context, *part)) *part {
	workers = min(workers, runtime.GOMAXPROCS(0), len(parts))
	var (
		mu      sync.Mutex
		first   = len(parts)
		next    int
		at      = make([]int, workers)
		cancels = make([]context.CancelFunc, workers)
		running sync.WaitGroup
	)
	claim := func(worker int) (int, bool) {
		mu.Lock()
		defer mu.Unlock()
		at[worker], next = next, next+1
		return at[worker], at[worker] < first
	}
	work := func(ctx context.Context, worker int) {
		for i, ok := claim(worker); ok && ctx.Err() == nil; i, ok = claim(worker) {
			if decide(ctx, parts[i]); parts[i].err != nil || parts[i].stuck == never {
				continue
			}
			mu.Lock()
			first = min(first, i)
			for other, cancel := range cancels {
				if at[other] > first {
					cancel()
				}
			}
			mu.Unlock()
		}
	}
	contexts := make([]context.Context, workers)
	for w := range workers {
		contexts[w], cancels[w] = context.WithCancel(ctx)
		defer cancels[w]()
	}
	for w := 1; w < workers; w++ {
		running.Go(func() { work(contexts[w], w) })
	}
	if workers > 0 {
		work(contexts[0], 0)
	}
	running.Wait()
	if first == len(parts) {
		return nil
	}
	return parts[first]
}

// somewhere is where Porcupine finds a history stuck: it does not say.
const somewhere = -1

func (p *part) decide(b *budget, porcupineOnly bool) (int32, error) {
	if _, own := p.object.(*custom); !own && !porcupineOnly {
		return p.locate(b)
	}
	legal, err := askPorcupine(b, p.object.model(), p.ops)
	if legal {
		return never, err
	}
	return somewhere, err
}

// locate decides p by the fast paths, which say where it is stuck.
func (p *part) locate(b *budget) (int32, error) {
	if object, ok := p.object.(traceable); ok {
		b.refute = func(b *budget, t int32) bool {
			_, proven := newTracer(b, object, p.ops, t).prove()
			return b.parent.spend(len(p.ops)) && proven
		}
	}
	return p.object.decide(b, p.ops)
}
