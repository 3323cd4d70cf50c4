package monitor

import (
	"math"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// onArrival holds every event to be stable.
func onArrival(h targets.Host) targets.Node {
	n := newLogical(h)
	n.stable = func() clock.Lamport { return math.MaxUint64 }
	return n
}

// neverAsks relies on every node having something more to report.
type neverAsks struct{ targets.Host }

func (h neverAsks) Send(to, kind string, body any) string {
	if kind == "ask" {
		return ""
	}
	return h.Host.Send(to, kind, body)
}

// ignoresDelta believes that notices take no time.
func ignoresDelta(h targets.Host) targets.Node { return newBounded(h, 0) }
