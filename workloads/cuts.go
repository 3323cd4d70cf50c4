package workloads

import (
	"slices"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
)

// snapshot keeps tokens moving and takes snapshots of them. A "pass" has the
// value {"tokens", "hops"}; a "snapshot" only starts one.
func snapshot() Workload {
	return Workload{
		Name:     "snapshot",
		Checkers: []checkers.Checker{checkers.ConsistentCut(), checkers.Conservation()},
		New: func(nodes []string, _ int) Load {
			turn := func(c Client, snapshot bool) {
				// The tokens are still hopping when the snapshot begins, even on a fast network.
				c.Do(Op{F: "pass", Value: history.V(map[string]int{"tokens": 1 + c.Rand().IntN(3), "hops": c.Rand().IntN(8)})})
				if snapshot {
					c.Do(Op{F: "snapshot"})
				}
			}
			return Load{
				// Even the shortest run has a snapshot to judge.
				Setup: func(c Client) { turn(c, true) },
				// A snapshot sends a message on every link, so a larger cluster takes fewer.
				Turn: func(c Client) { turn(c, c.Rand().IntN(len(nodes)) == 0) },
			}
		},
	}
}

// monitor starts chains of messages for an observer to put in order. The value
// of a "work" is how many times its message is passed on.
func monitor() Workload {
	return Workload{
		Name:     "monitor",
		Checkers: []checkers.Checker{checkers.ConsistentPrefixes(0), checkers.MonitorLiveness()},
		New: func([]string, int) Load {
			return Load{Turn: func(c Client) { c.Do(Op{F: "work", Value: history.V(c.Rand().IntN(3))}) }}
		},
	}
}

// clockSync has nodes "sync" their clocks with the first node's.
func clockSync() Workload {
	return Workload{
		Name:     "clock-sync",
		Checkers: []checkers.Checker{checkers.ClockBound()},
		New: func(nodes []string, _ int) Load {
			sync := func(c Client) { c.Do(Op{F: "sync", Node: ownOrAny(c, nodes[min(1, len(nodes)-1):])}) }
			// The final round leaves something to judge even if faults spoil all the others.
			return Load{Turn: sync, Final: sync}
		},
	}
}

// backup has the front tier, which is the first half of the nodes, "put" unique
// values. At the end it "read"s every disk but the last, which holds the backups.
func backup() Workload {
	return Workload{
		Name:     "backup",
		Checkers: []checkers.Checker{checkers.DurableReplies()},
		New: func(nodes []string, _ int) Load {
			puts := 0
			return Load{
				Turn: func(c Client) {
					puts++
					c.Do(Op{F: "put", Value: history.V(puts), Node: ownOrAny(c, nodes[:max(len(nodes)/2, 1)])})
				},
				Final: func(c Client) {
					if c.Node() != nodes[len(nodes)-1] {
						c.Do(Op{F: "read"})
					}
				},
			}
		},
	}
}

// ownOrAny returns c's own node if it is one of nodes, or else any of them.
func ownOrAny(c Client, nodes []string) string {
	if slices.Contains(nodes, c.Node()) {
		return c.Node()
	}
	return nodes[c.Rand().IntN(len(nodes))]
}
