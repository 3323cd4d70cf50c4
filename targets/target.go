package targets

import "github.com/squall-chaos/squall/checkers"

// Target is an algorithm, with what it promises and what it tolerates.
type Target struct {
	Name string
	// About says in one line what the algorithm is.
	About string
	// New starts a node with an empty disk. It may send and set timers.
	New func(h Host) Node
	// Datagrams leaves out the reliable FIFO links, so that the node itself
	// meets loss, duplication and reordering.
	Datagrams bool
	// MinNodes is the smallest cluster that works, if that is more than one.
	MinNodes int

	// Workload names the built-in workload that drives the target.
	Workload string
	// Promises are judged in every run, beside clock-condition and no-crash.
	// When nil, they are the workload's checkers.
	Promises []checkers.Checker
	// Tolerates names the faults under which the promises hold.
	Tolerates []string
	// Wipeable returns the nodes whose disks may be wiped. When nil, any may.
	Wipeable func(nodes []string) []string

	Bugs     []Bug
	Variants []Variant
}

// Bug is a mistake planted in a target, to prove that the checkers catch it.
type Bug struct {
	Name   string
	About  string
	New    func(h Host) Node
	Breaks string   // the property that catches it
	Faults []string // the faults that bring it out; none if load is enough
}

// Variant is another correct form of a target, with promises of its own.
type Variant struct {
	Name     string
	About    string
	New      func(h Host) Node
	Promises []checkers.Checker
}
