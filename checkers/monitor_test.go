package checkers

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/squall-chaos/squall/history"
)

func (s *cutScript) nameOf(i int) eventName { return eventName{s.entries[i].F, s.entries[i].Msg} }

func (s *cutScript) observe(events ...int) {
	for _, i := range events {
		s.event("n1", "observe", s.nameOf(i))
	}
}

func (s *cutScript) notify(i int) int {
	return s.send(s.entries[i].Node, "n1", "notice", map[string]any{"event": s.nameOf(i)})
}

// relayed has n2 send to n3, which then sends to n2: events 0, 1 and 2.
func relayed(order ...int) func(*cutScript) {
	return func(s *cutScript) {
		s.pass("n2", "n3", "work")
		s.send("n3", "n2", "work", nil)
		s.observe(order...)
	}
}

func TestConsistentPrefixes(t *testing.T) {
	runCutCases(t, ConsistentPrefixes(0), []cutCase{
		{name: "in order", write: relayed(0, 1, 2), verdict: Valid},
		{name: "a prefix", write: relayed(0), verdict: Valid},
		{
			name: "receive first", write: relayed(1, 0, 2), verdict: Invalid, witness: []int{0, 1, 3},
			says: "n1 observed n3's receive of m0 without n2's send of m0, which happened before it.",
		},
		{name: "one node out of order", write: relayed(0, 2, 1), verdict: Invalid, witness: []int{1, 2, 4}},
		{name: "twice", write: relayed(0, 0), verdict: Invalid, says: "twice", witness: []int{3, 4}},
		{name: "nothing observed", write: relayed(), verdict: Unknown},
		{name: "made up", verdict: Invalid, says: "never happened", write: func(s *cutScript) {
			relayed(0, 1, 2)(s)
			s.event("n1", "observe", eventName{"receive", "m2"})
		}},
		{name: "two observers", refused: "n1 is the observer", write: func(s *cutScript) {
			relayed(0)(s)
			s.event("n2", "observe", s.nameOf(1))
		}},
		{name: "no event named", write: func(s *cutScript) { s.event("n1", "observe", 1) }, refused: "an observe needs"},
	})
}

func TestConsistentPrefixesPassesOverOnlyStalls(t *testing.T) {
	const ms = time.Millisecond
	// The effect is observed first, at the given time, with a fault in force if one is named.
	overtaken := func(at time.Duration, arrived bool, fault string, delay time.Duration, healed bool) func(*cutScript) {
		return func(s *cutScript) {
			if fault != "" {
				s.nemesis(fault, map[string]any{"fault": 0, "delay": delay})
			}
			if healed {
				s.nemesis("heal", map[string]any{"fault": 0})
			}
			s.now = time.Second
			send := s.send("n2", "n3", "work", nil)
			notice, receive := s.notify(send), s.receive(send)
			s.now += at
			if arrived {
				s.receive(notice)
			}
			s.observe(receive, send)
			if !arrived {
				s.receive(notice)
			}
		}
	}
	runCutCases(t, ConsistentPrefixes(100*ms), []cutCase{
		{name: "a stall", write: overtaken(300*ms, false, "", 0, false), verdict: Valid, says: "the machine itself"},
		{name: "a stall beside copies", write: overtaken(300*ms, false, "duplicate", 0, false), verdict: Valid},
		{name: "a stall beside a short delay", write: overtaken(300*ms, false, "delay", 20*ms, false), verdict: Valid},
		{name: "a stall after healing", write: overtaken(300*ms, false, "delay", 300*ms, true), verdict: Valid},
		{name: "a long delay", write: overtaken(300*ms, false, "delay", 300*ms, false), verdict: Invalid, says: "took 300ms"},
		{name: "a partition", write: overtaken(300*ms, false, "partition", 0, false), verdict: Invalid},
		{name: "did not wait", write: overtaken(50*ms, false, "", 0, false), verdict: Invalid},
		{name: "had the notice", write: overtaken(300*ms, true, "", 0, false), verdict: Invalid},
	})
	runCutCases(t, ConsistentPrefixes(0), []cutCase{
		{name: "unconditional", write: overtaken(300*ms, false, "", 0, false), verdict: Invalid},
	})
}

func TestMonitorLiveness(t *testing.T) {
	runCutCases(t, MonitorLiveness(), []cutCase{
		{name: "all observed", write: relayed(0, 1, 2), verdict: Valid},
		{name: "all observed, cut off", write: relayed(0, 1, 2), cutOff: true, verdict: Valid},
		{name: "stuck", write: relayed(0), verdict: Invalid, says: "never observed n3's receive of m0", witness: []int{1}},
		{name: "slow", write: relayed(0), cutOff: true, verdict: Unknown},
		{name: "nothing happened", write: func(*cutScript) {}, verdict: Unknown},
	})
}

// randomMonitor observes the work of a random run, with some of it swapped or dropped.
func randomMonitor(r *rand.Rand, s *cutScript) (work, order []int) {
	pending := []int{s.send("n1", "n2", "work", nil)}
	for range 4 + r.IntN(14) {
		s.chatter(r, &pending, "work", "work", "ask")
	}
	for i, e := range s.entries {
		if slices.ContainsFunc(s.entries, func(x history.Entry) bool { return x.Msg == e.Msg && sentAs("work")(x) }) {
			work = append(work, i)
		}
	}
	order = slices.Clone(work)
	for range r.IntN(3) {
		if at := r.IntN(len(order)); at > 0 {
			order[at-1], order[at] = order[at], order[at-1]
		}
	}
	if at := r.IntN(len(order)); at > 0 && r.IntN(2) == 0 {
		order = slices.Delete(order, at, at+1)
	}
	s.observe(order...)
	return work, order
}

func TestMonitorCheckersAgreeWithOracle(t *testing.T) {
	againstCutOracle(t, ConsistentPrefixes(0), func(r *rand.Rand, s *cutScript) Verdict {
		work, order := randomMonitor(r, s)
		before := s.closure(sentAs("work"), nil)
		for n, event := range order {
			for _, cause := range work {
				if before[cause][event] && !slices.Contains(order[:n], cause) {
					return Invalid
				}
			}
		}
		return Valid
	})
	againstCutOracle(t, MonitorLiveness(), func(r *rand.Rand, s *cutScript) Verdict {
		work, order := randomMonitor(r, s)
		return holdsIf(len(work) == len(order))
	})
}

var manyObservations = repeatedScript(func(s *cutScript, n int) {
	nodes := []string{"n1", "n2", "n3", "n4", "n5"}
	send := s.send(nodes[n%5], nodes[(n+1)%5], "work", nil)
	receive := s.receive(send)
	s.receive(s.notify(receive))
	s.receive(s.notify(send))
	s.observe(send, receive)
})

func BenchmarkConsistentPrefixes(b *testing.B) { scaling(b, ConsistentPrefixes(0), manyObservations) }
func BenchmarkMonitorLiveness(b *testing.B)    { scaling(b, MonitorLiveness(), manyObservations) }
