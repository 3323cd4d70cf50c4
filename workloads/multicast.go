package workloads

import (
	"fmt"
	"time"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
)

// Multicast has each client "multicast" values that are never used again. After
// healing, a "read" at each node returns the list of what the node has
// delivered, in order. For causal order to be judged without events, a
// multicast completes with the length of that list as it was before sending.
func Multicast() Workload {
	return Workload{
		Name: "multicast",
		New: func([]string, int) Load {
			sent := 0
			return Load{
				Turn: func(c Client) {
					sent++
					c.Do(Op{F: "multicast", Value: history.V(fmt.Sprintf("m%d", sent))})
				},
				Final: readPatiently,
			}
		},
		Checkers: []checkers.Checker{checkers.DeliveryIntegrity(), checkers.Agreement()},
		Optional: []checkers.Checker{checkers.FIFOOrder(), checkers.CausalOrder(), checkers.TotalOrder()},
	}
}

// Whiteboard has each client "draw" strokes such as {"from": 2, "to": 5,
// "ink": 200} over a row of 16 cells. After healing, a "read" at each node
// returns its picture.
func Whiteboard() Workload {
	const cells = 16
	return Workload{
		Name: "whiteboard",
		New: func([]string, int) Load {
			return Load{
				Turn: func(c Client) {
					a, b := c.Rand().IntN(cells), c.Rand().IntN(cells)
					c.Do(Op{F: "draw", Value: history.V(map[string]int{"from": min(a, b), "to": max(a, b), "ink": c.Rand().IntN(256)})})
				},
				Final: readPatiently,
			}
		},
		Checkers: []checkers.Checker{checkers.Convergence()},
	}
}

// readPatiently makes a final read that a slow node does not spoil.
func readPatiently(c Client) {
	for range 3 {
		if c.Do(Op{F: "read", Timeout: 5 * time.Second}).OK() {
			return
		}
		c.Sleep(time.Second)
	}
}
