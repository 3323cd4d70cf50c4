package multicast

import (
	"cmp"
	"time"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

var fifoBugs = []targets.Bug{
	{
		Name: "no-resend", About: "sends each message only once",
		Breaks: "agreement", Faults: []string{"loss"},
		New: func(h targets.Host) targets.Node { return newFIFO(timerless{h}) },
	},
	{
		Name: "no-duplicate-filter", About: "delivers a message again when it arrives again",
		Breaks: "integrity", Faults: []string{"duplicate"},
		New: func(h targets.Host) targets.Node {
			f := newFIFO(h)
			f.duplicate = func(m numbered) { f.deliver(m.Value) }
			return f
		},
	},
}

// timerless is a host whose timers never fire.
type timerless struct{ targets.Host }

func (timerless) After(time.Duration, func()) (stop func()) { return func() {} }

var causalBugs = []targets.Bug{
	{
		Name: "delivers-on-arrival", About: "holds nothing back",
		Breaks: "causal-order", Faults: []string{"delay"},
		New: func(h targets.Host) targets.Node {
			c := newCausal(h)
			c.ready = func(vectored) bool { return true }
			return c
		},
	},
	{
		Name: "sender-entry-only", About: "tests only the sender's entry of the vector",
		Breaks: "causal-order", Faults: []string{"delay"},
		New: func(h targets.Host) targets.Node {
			c := newCausal(h)
			c.ready = c.nextFromSender
			return c
		},
	},
}

var totalBugs = []targets.Bug{
	{
		Name: "does-not-wait", About: "delivers the head of the queue without hearing from the peers",
		Breaks: "total-order", Faults: []string{"delay"},
		New: func(h targets.Host) targets.Node {
			o := newOrdered(h)
			o.group.Settled = func(clock.Stamp) bool { return true }
			return o
		},
	},
	{
		Name: "no-tie-break", About: "leaves messages of one Lamport time in order of arrival",
		Breaks: "total-order", Faults: []string{"delay"},
		New: func(h targets.Host) targets.Node {
			o := newOrdered(h)
			o.group.Order = func(a, b clock.Stamp) int { return cmp.Compare(a.Time, b.Time) }
			return o
		},
	},
}

var whiteboardBugs = []targets.Bug{{
	Name: "never-redraws", About: "paints a late stroke on top",
	Breaks: "convergence", Faults: []string{"delay"},
	New: func(h targets.Host) targets.Node {
		w := newWhiteboard(h)
		w.late = func(at int) { w.picture.paint(w.strokes[at]) }
		return w
	},
}}
