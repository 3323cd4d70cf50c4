package mutex

import (
	"cmp"
	"time"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

var lamportBugs = []targets.Bug{
	{
		Name: "enters-early", About: "enters before the acknowledgements are in",
		Breaks: "mutual-exclusion", Faults: []string{"delay"},
		New: func(h targets.Host) targets.Node {
			l := newLamport(h)
			l.upToDate = func() bool { return true }
			return l
		},
	},
	{
		Name: "no-tie-break", About: "does not order requests of one Lamport time by node",
		Breaks: "mutual-exclusion", Faults: []string{"delay"},
		New: func(h targets.Host) targets.Node {
			l := newLamport(h)
			l.order = func(a, b clock.Stamp) int { return cmp.Compare(a.Time, b.Time) }
			return l
		},
	},
	{
		Name: "clock-not-advanced", About: "does not advance its clock on receipt",
		Breaks: "mutex-fairness",
		New: func(h targets.Host) targets.Node {
			l := newLamport(h)
			l.clock.advance = func(now, _ clock.Lamport) clock.Lamport { return now }
			return l
		},
	},
}

var ricartAgrawalaBugs = []targets.Bug{
	{
		Name: "replies-while-inside", About: "holds a reply back only while it waits, not while it is inside",
		Breaks: "mutual-exclusion",
		New: func(h targets.Host) targets.Node {
			r := newRicartAgrawala(h)
			r.holdsBack = func(theirs clock.Stamp) bool { return r.state != held && r.goesFirst(theirs) }
			return r
		},
	},
	{
		Name: "forgets-reply", About: "remembers only the last reply that it held back",
		Breaks: "liveness",
		New: func(h targets.Host) targets.Node {
			r := newRicartAgrawala(h)
			r.holdsBack = func(theirs clock.Stamp) bool {
				if r.goesFirst(theirs) {
					r.heldBack = nil
				}
				return r.goesFirst(theirs)
			}
			return r
		},
	},
}

var centralBugs = []targets.Bug{{
	Name: "impatient", About: "gives up on a slow holder and grants to the next",
	Breaks: "mutual-exclusion", Faults: []string{"delay", "pause"},
	New: func(h targets.Host) targets.Node {
		c := newCentral(h)
		pass, stop := c.pass, func() {}
		c.pass = func(to string) {
			stop()
			stop = h.After(50*time.Millisecond, func() { c.takeBack(to) })
			pass(to)
		}
		return c
	},
}}

var leaseBugs = []targets.Bug{{
	Name: "ignores-tokens", About: "the resource accepts a write whatever its token",
	Breaks: "fencing",
	New: func(h targets.Host) targets.Node {
		l := newLease(h)
		l.admits = func(int) bool { return true }
		return l
	},
}}
