package workloads

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
)

// VersionedKV drives a store that keeps concurrent writes as siblings. Each turn
// reads one of a few keys, thinks, and replaces what it read:
//
//	get  completes with {"values": ["v3", "v7"], "context": C}
//	put  has the value  {"value": "v9", "replaces": ["v3", "v7"], "context": C}
//
// The context is any JSON that the store wants back, and is optional. Some turns
// put twice with one context, as someone would from two browser tabs.
//
// A test may also ask for linearizable: that the store acts as a single replica
// would, siblings and all.
func VersionedKV() Workload {
	return Workload{
		Name:     "versioned-kv",
		Checkers: []checkers.Checker{checkers.NoLostPut(), checkers.ExactSiblings(), checkers.Convergence()},
		Optional: []checkers.Checker{checkers.Linearizable(oneReplica())},
		New: func([]string, int) Load {
			store := &versionedStore{written: map[history.Value]bool{}}
			return Load{Final: store.readAll, Turn: func(c Client) {
				key := history.V(fmt.Sprint("k", c.Rand().IntN(3)))
				seen, ok := store.get(c, key, "")
				if !ok {
					return
				}
				c.Sleep(time.Duration(c.Rand().IntN(20)) * time.Millisecond)
				if _, r := store.put(c, key, "", seen); r.OK() && c.Rand().IntN(4) == 0 {
					store.put(c, key, "", seen)
				}
			}}
		},
	}
}

// RoamingWriter gives each key one writer, who moves from node to node. It has
// the operations of [VersionedKV]. No two of its puts are concurrent, so even a
// store that keeps a single value has no excuse for losing one.
func RoamingWriter() Workload {
	type writer struct {
		key   history.Value
		seen  siblings // what its next put replaces
		turns int      // left before it takes a fresh key
	}
	return Workload{
		Name:     "roaming-writer",
		Checkers: []checkers.Checker{checkers.NoLostPut(), checkers.Convergence()},
		Optional: []checkers.Checker{checkers.ExactSiblings()},
		New: func(nodes []string, clients int) Load {
			store := &versionedStore{written: map[history.Value]bool{}}
			writers := make([]writer, clients)
			return Load{Final: store.readAll, Turn: func(c Client) {
				w := &writers[c.ID()]
				if w.turns == 0 {
					// Only a key's last puts show whether replicas converge, so keys
					// retire: ever more slowly, which keeps a long run's final reads few.
					keys := len(store.written)
					*w = writer{key: history.V(fmt.Sprint("k", keys)), turns: 4 + keys/25}
				}
				w.turns--
				route := c.Rand().Perm(len(nodes))
				from, to := nodes[route[0]], nodes[route[len(route)-1]]
				for _, node := range []string{from, to} {
					value, r := store.put(c, w.key, node, w.seen)
					if r.Type == history.Info {
						w.turns = 0 // that put may yet happen, concurrently with any later one
					}
					if !r.OK() {
						return
					}
					w.seen = siblings{Values: []history.Value{value}}
					c.Sleep(time.Millisecond) // so that even a coarse clock has ticked
				}
				// If the last put has already lost to an older one, the next must
				// not claim to replace it, or the loss would be covered up.
				if seen, ok := store.get(c, w.key, to); ok {
					w.seen = seen
				}
			}}
		},
	}
}

// siblings is the result of a get.
type siblings struct {
	Values  []history.Value `json:"values"`
	Context history.Value   `json:"context"`
}

// replacement is the argument of a put.
type replacement struct {
	Value    history.Value   `json:"value"`
	Replaces []history.Value `json:"replaces"`
	Context  history.Value   `json:"context,omitempty"`
}

// versionedStore is the clients' side of a store with get and put.
type versionedStore struct {
	written map[history.Value]bool // keys
	values  int                    // made so far
}

func (s *versionedStore) get(c Client, key history.Value, node string) (seen siblings, ok bool) {
	r := c.Do(Op{F: "get", Key: key, Node: node})
	ok = r.OK() && r.Value.Decode(&seen) == nil // the checkers report a malformed result
	return seen, ok
}

// put writes a new value in place of those seen, and returns it.
func (s *versionedStore) put(c Client, key history.Value, node string, seen siblings) (history.Value, Result) {
	s.values++
	s.written[key] = true
	value := history.V(fmt.Sprint("v", s.values))
	argument := replacement{value, append([]history.Value{}, seen.Values...), seen.Context}
	return value, c.Do(Op{F: "put", Key: key, Node: node, Value: history.V(argument)})
}

// readAll gets every key that was written, and gives up on a node that keeps
// failing to answer.
func (s *versionedStore) readAll(c Client) {
	const attempts = 5
	for _, key := range slices.Sorted(maps.Keys(s.written)) {
		for attempt := 1; !c.Do(Op{F: "get", Key: key}).OK(); attempt++ {
			if attempt == attempts {
				return
			}
			c.Sleep(200 * time.Millisecond)
		}
	}
}

// oneReplica models a key as its sorted siblings. A put takes out what it
// replaces and adds its own value; a get returns them all.
func oneReplica() checkers.Model {
	type set = []history.Value
	return checkers.PorcupineModel(porcupine.Model{
		Init:          func() any { return set{} },
		Equal:         func(a, b any) bool { return slices.Equal(a.(set), b.(set)) },
		DescribeState: func(state any) string { return history.V(state).String() },
		Step: func(state, input, output any) (bool, any) {
			put, isPut := input.(replacement)
			if !isPut {
				return output == nil || slices.Equal(state.(set), output.(set)), state
			}
			next := slices.DeleteFunc(slices.Clone(state.(set)), func(v history.Value) bool { return slices.Contains(put.Replaces, v) })
			next = append(next, put.Value)
			slices.Sort(next)
			return true, next
		},
	}, func(call, result history.Entry) (input, output any, err error) {
		switch {
		case call.F == "put":
			var put replacement
			err = call.Value.Decode(&put)
			return put, nil, err
		case result.Type == history.OK:
			var seen siblings
			err = result.Value.Decode(&seen)
			slices.Sort(seen.Values)
			return nil, slices.Compact(seen.Values), err
		}
		return nil, nil, nil
	})
}
