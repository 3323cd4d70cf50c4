package kv

import (
	"fmt"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// put is the argument of a put and, with its Version filled in, the result.
type put struct {
	Value    history.Value `json:"value"`
	Replaces history.Value `json:"replaces,omitempty"` // for the checkers; no store reads it
	Context  clock.Vector  `json:"context,omitzero"`
	Version  clock.Vector  `json:"version,omitzero"`
}

// got is the result of a get.
type got struct {
	Values  []history.Value `json:"values"`
	Context clock.Vector    `json:"context,omitzero"`
}

func errNoSuch(f string) error { return fmt.Errorf("this store has no operation %q", f) }

// refuse turns down an operation that the store does not have.
func refuse(h targets.Host, r targets.Request) { h.Refuse(r, errNoSuch(r.F).Error()) }
