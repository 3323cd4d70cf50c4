// Package nemesis describes faults as plain data. A [Schedule] is drawn from a
// seed by [Generate], read from words by [Parse], or written as a literal; the
// harness carries it out, heals it, and measures that both took effect.
package nemesis

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Kind is a sort of fault.
type Kind string

// The kinds of fault. The first five act on links, the others on nodes.
const (
	Partition Kind = "partition" // packets vanish
	Delay     Kind = "delay"     // packets are late
	Loss      Kind = "loss"      // some packets vanish
	Duplicate Kind = "duplicate" // some packets arrive twice
	Reorder   Kind = "reorder"   // some packets are held while others pass
	Clock     Kind = "clock"     // the wall clock jumps, drifts or strobes
	Pause     Kind = "pause"     // every process stops, then carries on
	Kill      Kind = "kill"      // every process is killed; the node restarts with its disk
	Wipe      Kind = "wipe"      // as Kill, but the disk is emptied
)

// Kinds returns every kind of fault.
func Kinds() []Kind {
	return []Kind{Partition, Delay, Loss, Duplicate, Reorder, Clock, Pause, Kill, Wipe}
}

// UnmarshalText reads a kind by its name.
func (k *Kind) UnmarshalText(text []byte) error {
	if !slices.Contains(Kinds(), Kind(text)) {
		return fmt.Errorf("no fault is named %q; there are %s", text, strings.Trim(fmt.Sprint(Kinds()), "[]"))
	}
	*k = Kind(text)
	return nil
}

// OnLinks reports whether faults of this kind act on links rather than nodes.
func (k Kind) OnLinks() bool { return slices.Contains(Kinds()[:5], k) }

// Link is one direction between two nodes: from the first to the second.
type Link [2]string

func (l Link) String() string { return l[0] + "→" + l[1] }

// Fault is one fault and its healing. In JSON, times are nanoseconds.
type Fault struct {
	Kind  Kind          `json:"kind"`
	At    time.Duration `json:"at"`    // when it begins, counted from the start of the load
	Until time.Duration `json:"until"` // when it heals; zero for the end of the load

	Links []Link   `json:"links,omitempty"`
	Nodes []string `json:"nodes,omitempty"`
	// Shape names the pattern of a partition, such as "bridge", for reports.
	Shape string `json:"shape,omitempty"`

	// Delay is how late a packet is under Delay, and how long one is held under Reorder.
	Delay time.Duration `json:"delay,omitempty"`
	// Jitter spreads Delay evenly by up to this much either way.
	Jitter time.Duration `json:"jitter,omitempty"`
	// Chance is the share of packets, from 0 to 1, that Loss, Duplicate or Reorder hits.
	Chance float64 `json:"chance,omitempty"`
	// Offset is how far Clock moves the wall clock.
	Offset time.Duration `json:"offset,omitempty"`
	// Drift is how many seconds Clock adds in each second: 0.1 runs 10% fast.
	Drift float64 `json:"drift,omitempty"`
	// Period makes a Partition flap or a Clock's Offset strobe: on for this
	// long, then off for as long.
	Period time.Duration `json:"period,omitempty"`
}

// Schedule is a run's faults. They may overlap. On one link, delays add up and
// the highest chance holds; on one node, the clock fault that began last holds.
type Schedule []Fault

// Has reports whether any fault is of kind k.
func (s Schedule) Has(k Kind) bool {
	return slices.ContainsFunc(s, func(f Fault) bool { return f.Kind == k })
}
