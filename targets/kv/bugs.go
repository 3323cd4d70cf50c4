package kv

import (
	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// replacingIf is kv-versioned with another idea of when a replaces b.
func replacingIf(replaces func(a, b version) bool) func(targets.Host) targets.Node {
	return func(h targets.Host) targets.Node {
		s := newVersioned(h, clientResolves)
		s.replaces = replaces
		return s
	}
}

// dropsSibling settles a conflict between two replicas instead of keeping both sides.
func dropsSibling(a, b version) bool {
	return a.Past.Covers(b.Dot) || !b.Past.Covers(a.Dot) && a.Dot.Node < b.Dot.Node
}

// largerSum takes the vector that counts more writes for the later one.
func largerSum(a, b version) bool { return sum(a.vector()) > sum(b.vector()) }

func sum(v clock.Vector) (total uint64) {
	for _, count := range v.All() {
		total += count
	}
	return total
}

// noDot folds the dot into the vector. A write then seems to know of all that
// went through its replica before it.
func noDot(a, b version) bool { return a.vector().Compare(b.vector()) == clock.After }

// sameReplicaOnly lets a write replace only what its own replica took.
func sameReplicaOnly(a, b version) bool { return a.Dot.Node == b.Dot.Node && a.Past.Covers(b.Dot) }

// lastArrivalWins is kv-lww with no regard for stamps.
func lastArrivalWins(h targets.Host) targets.Node {
	s := newLWW(h)
	s.wins = func(_, _ timed) bool { return true }
	return s
}

// noWriteBack is kv-quorum that answers a read after its first round.
func noWriteBack(h targets.Host) targets.Node {
	q := newQuorum(h)
	return reading{q, func(r targets.Request) {
		q.ask("query", r.Key, stamped{}, func(newest stamped) { h.Reply(r, newest.Value) })
	}}
}

// readsOneReplica is kv-quorum that answers a read from its own copy.
func readsOneReplica(h targets.Host) targets.Node {
	q := newQuorum(h)
	return reading{q, func(r targets.Request) { h.Reply(r, q.copies[r.Key].Value) }}
}

// readsLocally is kv-replicated that gives a read no place in the order.
func readsLocally(h targets.Host) targets.Node {
	s := newReplicated(h)
	return reading{s, func(r targets.Request) { h.Reply(r, s.state[r.Key]) }}
}

// appliesOnArrival is kv-replicated with no total order.
func appliesOnArrival(h targets.Host) targets.Node {
	s := newReplicated(h)
	s.group.Settled = func(clock.Stamp) bool { return true }
	return s
}

// reading is a node with another way to read.
type reading struct {
	targets.Node
	read func(r targets.Request)
}

func (n reading) Request(r targets.Request) {
	if r.F == "read" {
		n.read(r)
		return
	}
	n.Node.Request(r)
}
