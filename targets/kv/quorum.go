package kv

import (
	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// quorum is the register of Attiya, Bar-Noy and Dolev (ABD), with many writers.
// Every operation takes two rounds: query a majority for the newest copy, then
// store a copy on a majority. Any two majorities share a node, so a query sees
// every store that has finished.
type quorum struct {
	host     targets.Host
	majority int
	copies   map[history.Value]stamped
	clock    clock.Lamport // keeps this node's own writes apart
	rounds   map[uint64]*round
	started  uint64 // rounds so far
}

// stamped is a value and its place in the order of writes.
type stamped struct {
	Value history.Value `json:"value"`
	Stamp clock.Stamp   `json:"stamp"`
}

func newer(a, b stamped) stamped {
	if b.Stamp.Compare(a.Stamp) > 0 {
		return b
	}
	return a
}

// round is a question to all nodes that is waiting for a majority of answers.
type round struct {
	missing int
	newest  stamped
	then    func(newest stamped)
}

// ballot is the body of every message.
type ballot struct {
	Round uint64        `json:"round"`
	Key   history.Value `json:"key,omitempty"`
	Copy  stamped       `json:"copy,omitzero"`
}

func newQuorum(h targets.Host) *quorum {
	return &quorum{
		host: h, majority: len(h.Nodes())/2 + 1,
		copies: map[history.Value]stamped{}, rounds: map[uint64]*round{},
	}
}

func (q *quorum) Request(r targets.Request) {
	switch r.F {
	case "write":
		q.ask("query", r.Key, stamped{}, func(newest stamped) {
			q.clock = q.clock.Receive(newest.Stamp.Time)
			written := stamped{r.Value, clock.Stamp{Time: q.clock, Node: q.host.Self()}}
			q.ask("store", r.Key, written, func(stamped) { q.host.Reply(r, r.Value) })
		})
	case "read":
		q.ask("query", r.Key, stamped{}, func(newest stamped) {
			// The newest copy may be of a write that has reached only a few
			// nodes. Write it back, so that no later read can miss it.
			q.ask("store", r.Key, newest, func(stamped) { q.host.Reply(r, newest.Value) })
		})
	default:
		refuse(q.host, r)
	}
}

// ask sends a ballot to all nodes, and calls then once a majority has answered.
func (q *quorum) ask(kind string, key history.Value, offered stamped, then func(newest stamped)) {
	q.started++
	q.rounds[q.started] = &round{missing: q.majority, then: then}
	for _, node := range q.host.Nodes() {
		q.host.Send(node, kind, ballot{q.started, key, offered})
	}
}

func (q *quorum) Receive(m targets.Message) {
	var b ballot
	m.Decode(&b)
	switch m.Kind {
	case "query":
		q.host.Send(m.From, "copy", ballot{Round: b.Round, Copy: q.copies[b.Key]})
	case "store":
		q.copies[b.Key] = newer(q.copies[b.Key], b.Copy)
		q.host.Send(m.From, "stored", ballot{Round: b.Round})
	case "copy", "stored":
		r, open := q.rounds[b.Round]
		if !open {
			return // a majority answered before this node did
		}
		r.newest = newer(r.newest, b.Copy)
		if r.missing--; r.missing == 0 {
			delete(q.rounds, b.Round)
			r.then(r.newest)
		}
	}
}
