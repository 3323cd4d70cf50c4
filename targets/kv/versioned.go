package kv

import (
	"cmp"
	"slices"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// versioned is a replica that takes any write at once and sends it to the
// others. Writes that did not know of each other are all kept, as siblings,
// until a client that has read them replaces them.
type versioned struct {
	host     targets.Host
	siblings map[history.Value][]version
	// replaces decides whether the writer of a knew of b.
	replaces func(a, b version) bool
	// policy chooses which siblings a get shows.
	policy func(siblings []version) []version
}

// version is one write, with its dotted version vector.
type version struct {
	Key   history.Value `json:"key"`
	Value history.Value `json:"value"`
	Dot   clock.Dot     `json:"dot"`  // names this write
	Past  clock.Vector  `json:"past"` // the writes that its client had seen
	Lot   uint32        `json:"lot"`  // for the random policy
}

// vector covers the write and its past.
func (v version) vector() clock.Vector { return v.Past.With(v.Dot) }

// contextOf covers the siblings and all that they replaced.
func contextOf(siblings []version) (context clock.Vector) {
	for _, v := range siblings {
		context = context.Merge(v.vector())
	}
	return context
}

func newVersioned(h targets.Host, policy func([]version) []version) *versioned {
	return &versioned{
		host: h, siblings: map[history.Value][]version{}, policy: policy,
		replaces: func(a, b version) bool { return a.Past.Covers(b.Dot) },
	}
}

func (s *versioned) Request(r targets.Request) {
	siblings := s.siblings[r.Key]
	switch r.F {
	case "get":
		result := got{Values: []history.Value{}, Context: contextOf(siblings)}
		for _, v := range s.policy(siblings) {
			result.Values = append(result.Values, v.Value)
		}
		s.host.Reply(r, result)
	case "put":
		var p put
		r.Decode(&p)
		self := s.host.Self()
		v := version{
			Key: r.Key, Value: p.Value, Past: p.Context, Lot: s.host.Rand().Uint32(),
			Dot: clock.Dot{Node: self, Count: contextOf(siblings).Get(self) + 1},
		}
		s.merge(v)
		targets.Broadcast(s.host, "version", v)
		p.Version = v.vector()
		s.host.Reply(r, p)
	default:
		refuse(s.host, r)
	}
}

func (s *versioned) Receive(m targets.Message) {
	var v version
	m.Decode(&v)
	s.merge(v)
}

// merge keeps the versions that no other replaces. The outcome does not depend
// on the order in which they arrive, so the replicas converge.
func (s *versioned) merge(v version) {
	siblings := s.siblings[v.Key]
	if slices.ContainsFunc(siblings, func(sibling version) bool { return s.replaces(sibling, v) }) {
		return // it was overtaken on its way here
	}
	siblings = slices.DeleteFunc(siblings, func(sibling version) bool { return s.replaces(v, sibling) })
	s.siblings[v.Key] = append(siblings, v)
}

// clientResolves shows every sibling. The other policies show one, under a
// context that covers all, so that the next put discards the rest unread.
func clientResolves(siblings []version) []version { return siblings }

// byPriority shows the last write taken by the replica whose name sorts first.
func byPriority(siblings []version) []version { return first(siblings, comparePriority) }

// atRandom shows the write that drew the lowest lot. The lot travels with the
// write, so that every replica makes the same choice.
func atRandom(siblings []version) []version {
	return first(siblings, func(a, b version) int { return cmp.Or(cmp.Compare(a.Lot, b.Lot), comparePriority(a, b)) })
}

func comparePriority(a, b version) int {
	return cmp.Or(cmp.Compare(a.Dot.Node, b.Dot.Node), cmp.Compare(b.Dot.Count, a.Dot.Count))
}

func first(siblings []version, compare func(a, b version) int) []version {
	if len(siblings) == 0 {
		return nil
	}
	return []version{slices.MinFunc(siblings, compare)}
}
