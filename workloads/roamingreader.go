package workloads

import (
	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
)

// RoamingReader has the operations of [Register], on the one key "x". A reader
// asks three nodes in quick succession, which catches a store that shows a write
// in progress at one node and then hides it at the next.
func RoamingReader() Workload {
	const key = `"x"`
	return Workload{
		Name:     "roaming-reader",
		Checkers: []checkers.Checker{checkers.Linearizable(checkers.Register(""))},
		New: func(nodes []string, _ int) Load {
			written := 0
			return Load{Final: func(c Client) { c.Do(Op{F: "read", Key: key}) }, Turn: func(c Client) {
				if c.Rand().IntN(2) == 0 {
					written++
					c.Do(Op{F: "write", Key: key, Value: history.V(written)})
					return
				}
				for _, i := range c.Rand().Perm(len(nodes))[:min(3, len(nodes))] {
					if !c.Do(Op{F: "read", Key: key, Node: nodes[i]}).OK() {
						return
					}
				}
			}}
		},
	}
}
