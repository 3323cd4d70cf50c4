// Package total is Lamport's totally ordered multicast, as a part that a node
// can build on. It assumes reliable FIFO links, and delivers nothing while any
// node is out of reach.
package total

import (
	"slices"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// Message is a multicast with its place in the order.
type Message[T any] struct {
	Stamp clock.Stamp `json:"stamp"` // its Node is the sender
	Body  T           `json:"body"`
}

// Group is one node's end of the multicast. Every node, the sender included,
// delivers the same messages in the same order.
type Group[T any] struct {
	// Order and Settled are the algorithm's two decisions, which planted bugs
	// swap. Settled reports whether no earlier message can still arrive.
	Order   func(a, b clock.Stamp) int
	Settled func(head clock.Stamp) bool
	// Held, if set, is told of a peer's message that must wait on arrival.
	Held func(Message[T])

	host    targets.Host
	deliver func(Message[T])
	clock   clock.Lamport
	queue   []Message[T]           // not yet delivered, in order
	latest  map[string]clock.Stamp // the last stamp heard from each peer
}

// New joins the group of all h's nodes. The node passes its messages to
// Receive, and gets each multicast through deliver.
func New[T any](h targets.Host, deliver func(Message[T])) *Group[T] {
	g := &Group[T]{host: h, deliver: deliver, latest: map[string]clock.Stamp{}}
	g.Order, g.Settled = clock.Stamp.Compare, g.heardFromAll
	return g
}

// Multicast sends body to the group. A node with no peers delivers it before
// Multicast returns.
func (g *Group[T]) Multicast(body T) {
	m := Message[T]{g.tick(), body}
	targets.Broadcast(g.host, "multicast", m)
	g.enqueue(m)
	g.deliverSettled()
}

// Receive handles a message of kind "multicast" or "ack".
func (g *Group[T]) Receive(in targets.Message) {
	m := Message[T]{Stamp: clock.Stamp{Node: in.From}}
	if in.Kind == "ack" {
		in.Decode(&m.Stamp.Time) // which is all that it says
	} else {
		in.Decode(&m)
	}
	g.clock = g.clock.Receive(m.Stamp.Time)
	g.latest[in.From] = m.Stamp
	if in.Kind == "multicast" {
		g.enqueue(m)
		targets.Broadcast(g.host, "ack", g.tick().Time)
		if g.Held != nil && !g.Settled(m.Stamp) {
			g.Held(m)
		}
	}
	g.deliverSettled()
}

func (g *Group[T]) tick() clock.Stamp {
	g.clock = g.clock.Tick()
	return clock.Stamp{Time: g.clock, Node: g.host.Self()}
}

func (g *Group[T]) enqueue(m Message[T]) {
	at := len(g.queue)
	for at > 0 && g.Order(m.Stamp, g.queue[at-1].Stamp) < 0 {
		at--
	}
	g.queue = slices.Insert(g.queue, at, m)
}

func (g *Group[T]) deliverSettled() {
	for len(g.queue) > 0 && g.Settled(g.queue[0].Stamp) {
		head := g.queue[0]
		g.queue = g.queue[1:]
		g.deliver(head)
	}
}

// heardFromAll holds once every peer has sent head or something later. A peer's
// stamps rise and its link is FIFO, so nothing earlier is on its way.
func (g *Group[T]) heardFromAll(head clock.Stamp) bool {
	return !slices.ContainsFunc(g.host.Peers(), func(peer string) bool {
		return g.Order(g.latest[peer], head) < 0
	})
}
