// Package kv holds four replicated key-value stores, one for each answer to the
// question of what two concurrent writes mean: keep both, keep the later by the
// wall clock, ask a majority, or agree on one order first.
package kv

import (
	"fmt"

	"github.com/squall-chaos/squall/targets"
)

// Quorum is a linearizable register for each key, which any majority can serve.
var Quorum = targets.Target{
	Name:      "kv-quorum",
	About:     "majority reads and writes, with write-back on read (ABD)",
	New:       func(h targets.Host) targets.Node { return newQuorum(h) },
	Workload:  "register",
	Tolerates: []string{"partition", "delay", "loss", "duplicate", "reorder", "clock", "pause", "kill"},
	Bugs: []targets.Bug{{
		Name: "no-write-back", About: "a read returns the newest copy without storing it on a majority",
		New:    func(h targets.Host) targets.Node { return noWriteBack{newQuorum(h)} },
		Breaks: "linearizable", Faults: []string{"delay"},
	}, {
		Name: "reads-one-replica", About: "a read asks no other node",
		New:    func(h targets.Host) targets.Node { return readsOne{newQuorum(h)} },
		Breaks: "linearizable", Faults: []string{"partition"},
	}},
}

// refuse turns down an operation that the store does not have.
func refuse(h targets.Host, r targets.Request) {
	h.Refuse(r, fmt.Sprintf("this store has no operation %q", r.F))
}
