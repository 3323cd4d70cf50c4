// Package clock provides logical clocks: Lamport counters, vector clocks and
// dotted version vectors. All are immutable values whose zero is ready to use.
package clock

import "cmp"

// Lamport is a Lamport clock. If a happened before b, then a's clock is lower
// than b's. The reverse does not hold.
type Lamport uint64

// Tick returns the clock after a local event or a send.
func (l Lamport) Tick() Lamport { return l + 1 }

// Receive returns the clock after receiving a message stamped sent.
func (l Lamport) Receive(sent Lamport) Lamport { return max(l, sent).Tick() }

// Stamp is a Lamport time with the node that issued it. Stamps are totally
// ordered.
type Stamp struct {
	Time Lamport `json:"time"`
	Node string  `json:"node"`
}

// Compare orders stamps by time and breaks ties by node. It returns -1, 0 or +1.
func (s Stamp) Compare(other Stamp) int {
	return cmp.Or(cmp.Compare(s.Time, other.Time), cmp.Compare(s.Node, other.Node))
}
