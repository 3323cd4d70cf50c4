package workloads

import (
	"fmt"
	"slices"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
)

// These are the workloads that Maelstrom defines, under its names. They are had
// through [Named].

// echo sends texts that are to come back unchanged.
func echo() Workload {
	return Workload{
		Name:     "echo",
		Checkers: []checkers.Checker{checkers.Echo()},
		New: func([]string, int) Load {
			sent := 0
			return Load{Turn: func(c Client) {
				sent++
				c.Do(Op{F: "echo", Value: history.V(fmt.Sprint("Please echo ", sent))})
			}}
		},
	}
}

// uniqueIDs asks for values that nobody has been given before.
func uniqueIDs() Workload {
	return Workload{
		Name:     "unique-ids",
		Checkers: []checkers.Checker{checkers.UniqueIDs()},
		New: func([]string, int) Load {
			return Load{Turn: func(c Client) { c.Do(Op{F: "generate"}) }}
		},
	}
}

func broadcast() Workload { return renamed(Set(), "broadcast", nil) }
func gSet() Workload      { return renamed(Set(), "g-set", nil) }
func gCounter() Workload  { return renamed(Counter(), "g-counter", nil) }

// pnCounter makes half of the adds negative.
func pnCounter() Workload {
	return renamed(Counter(), "pn-counter", func(c Client, op *Op) {
		if op.F == "add" && c.Rand().IntN(2) == 0 {
			op.Value = "-" + op.Value
		}
	})
}

// linKV has the keys 0, 1 and 2, since typed nodes expect Maelstrom's integers.
func linKV() Workload {
	return renamed(CASRegister(), "lin-kv", func(_ Client, op *Op) {
		op.Key = history.V(slices.Index(registerKeys, op.Key))
	})
}

// renamed returns w under another name, with each operation passed through
// change, if there is one.
func renamed(w Workload, name string, change func(Client, *Op)) Workload {
	w.Name = name
	if change == nil {
		return w
	}
	plain := w.New
	w.New = func(nodes []string, clients int) Load {
		load := plain(nodes, clients)
		return Load{
			Turn:  func(c Client) { load.Turn(changing{c, change}) },
			Final: func(c Client) { load.Final(changing{c, change}) },
		}
	}
	return w
}

type changing struct {
	Client
	change func(Client, *Op)
}

func (c changing) Do(op Op) Result {
	c.change(c.Client, &op)
	return c.Client.Do(op)
}
