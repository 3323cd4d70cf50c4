package checkers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/squall-chaos/squall/history"
)

// publish lists the sends as in flight, with one token each.
func (s *cutScript) publish(id int, nodes map[string]int, sends ...int) {
	channels := []any{}
	for _, send := range sends {
		channels = append(channels, map[string]any{"msg": fmt.Sprint("m", send), "tokens": 1})
	}
	s.event("n1", "snapshot", map[string]any{"id": id, "nodes": nodes, "channels": channels})
}

// crossing plays one transfer from n1 to n2: s is its send, r its receive, and 1
// and 2 the nodes' records. The snapshot lists it this many times.
func crossing(order string, listed int) func(*cutScript) {
	return func(s *cutScript) {
		var send int
		for _, step := range order {
			switch step {
			case 's':
				send = s.send("n1", "n2", "transfer", nil)
			case 'r':
				s.receive(send)
			case 'm':
				s.pass("n1", "n2", "marker")
			default:
				s.event("n"+string(step), "record", 7)
			}
		}
		s.publish(7, nil, slices.Repeat([]int{send}, listed)...)
	}
}

func TestConsistentCut(t *testing.T) {
	unfinished := func(s *cutScript) {
		crossing("sr12", 0)(s)
		s.event("n1", "record", 8)
	}
	runCutCases(t, ConsistentCut(), []cutCase{
		{name: "another is under way", write: unfinished, cutOff: true, verdict: Valid},
		{name: "another never finishes", write: unfinished, verdict: Unknown, says: "1 of its 2 snapshots"},
		{name: "all inside", write: crossing("sr12", 0), verdict: Valid},
		{name: "all outside", write: crossing("12sr", 0), verdict: Valid},
		{name: "in flight", write: crossing("s12r", 1), verdict: Valid},
		{name: "never received", write: crossing("s12", 1), verdict: Valid},
		{name: "a marker may cross backwards", write: crossing("sr1m2", 0), verdict: Valid},
		{
			name: "effect without cause", write: crossing("1sr2", 0), verdict: Invalid, witness: []int{0, 1, 2, 3, 4},
			says: "Snapshot 7 holds n2's receive of m1 but not its send, which n1 made after it had recorded.",
		},
		{name: "left out", write: crossing("s12r", 0), verdict: Invalid, says: "leaves out m0"},
		{name: "listed twice", write: crossing("s12r", 2), verdict: Invalid, says: "twice"},
		{name: "listed though received", write: crossing("sr12", 1), verdict: Invalid, says: "n2 had received it"},
		{name: "listed though not sent", write: crossing("12sr", 1), verdict: Invalid, says: "n1 sent it after"},
		{name: "made up", write: crossing("12", 1), verdict: Invalid, says: "nobody sent"},
		{name: "a node is missing", write: crossing("sr1", 0), verdict: Invalid, says: "n2 never recorded"},
		{name: "a node records twice", write: crossing("sr122", 0), verdict: Invalid, says: "n2 recorded its state twice"},
		{name: "no transfer", write: crossing("12", 0), verdict: Unknown},
		{name: "no snapshot", write: func(s *cutScript) { s.pass("n1", "n2", "transfer") }, verdict: Unknown},
		{name: "no id", write: func(s *cutScript) { s.event("n1", "snapshot", nil) }, refused: "needs an id"},
		{name: "not an object", write: func(s *cutScript) { s.event("n1", "snapshot", 3) }, refused: "entry 0"},
	})
}

func TestConsistentCutAgreesWithOracle(t *testing.T) {
	againstCutOracle(t, ConsistentCut(), func(r *rand.Rand, s *cutScript) Verdict {
		pending := []int{s.send("n1", "n2", "transfer", nil)}
		edge := map[string]int{}
		for _, n := range r.Perm(3) {
			for range r.IntN(7) {
				s.chatter(r, &pending, "transfer", "transfer", "marker")
			}
			node := fmt.Sprint("n", n+1)
			edge[node] = s.event(node, "record", 1)
		}
		for range 3 {
			s.chatter(r, &pending, "transfer")
		}
		inside := func(i int) bool { return i >= 0 && i < edge[s.entries[i].Node] }
		ok := true
		for a, row := range s.closure(sentAs("transfer"), nil) {
			for b, before := range row {
				ok = ok && (!before || !inside(b) || inside(a))
			}
		}
		var listed []int
		for i, e := range s.entries {
			if e.F != "send" {
				continue
			}
			receive := slices.IndexFunc(s.entries, func(x history.Entry) bool { return x.F == "receive" && x.Msg == e.Msg })
			crosses, wrong := sentAs("transfer")(e) && inside(i) && !inside(receive), r.IntN(15) == 0
			if ok = ok && !wrong; crosses != wrong {
				listed = append(listed, i)
			}
		}
		s.publish(1, nil, listed...)
		return holdsIf(ok)
	})
}

func TestConservation(t *testing.T) {
	holding := func(n1, n2 int, inFlight ...int) func(*cutScript) {
		return func(s *cutScript) {
			s.event("n1", "endow", 5)
			s.event("n1", "endow", 5) // after a wipe, which mints nothing
			s.publish(7, map[string]int{"n1": n1, "n2": n2}, inFlight...)
			s.event("n2", "endow", 5)
		}
	}
	runCutCases(t, Conservation(), []cutCase{
		{name: "at rest", write: holding(4, 6), verdict: Valid},
		{name: "in flight", write: holding(4, 5, 0), verdict: Valid},
		{
			name: "one lost", write: holding(4, 5), verdict: Invalid, witness: []int{2},
			says: "Snapshot 7 has 9 tokens in its nodes and 0 in its channels, but the nodes started with 10.",
		},
		{name: "one counted twice", write: holding(4, 6, 0), verdict: Invalid},
		{name: "no snapshot", write: func(s *cutScript) { s.event("n1", "endow", 5) }, verdict: Unknown},
		{name: "no starting total", write: func(s *cutScript) { s.publish(1, nil) }, verdict: Unknown},
		{name: "no number", write: func(s *cutScript) { s.event("n1", "endow", "five") }, refused: "a number of tokens"},
	})
}

func TestConservationAgreesWithOracle(t *testing.T) {
	againstCutOracle(t, Conservation(), func(r *rand.Rand, s *cutScript) Verdict {
		var owners []string // of each token
		for _, node := range []string{"n1", "n2", "n3"} {
			tokens := 1 + r.IntN(4)
			s.event(node, "endow", tokens)
			owners = append(owners, slices.Repeat([]string{node}, tokens)...)
		}
		ok := true
		for id := range 3 {
			nodes, found := map[string]int{}, len(owners)
			if r.IntN(5) == 0 {
				ok, found = false, found+2*r.IntN(2)-1
			}
			var inFlight []int
			for token := range found {
				if r.IntN(4) == 0 {
					inFlight = append(inFlight, token)
				} else {
					nodes[cutNode(r)]++
				}
			}
			s.publish(id, nodes, inFlight...)
		}
		return holdsIf(ok)
	})
}

var manySnapshots = repeatedScript(func(s *cutScript, n int) {
	nodes := []string{"n1", "n2", "n3", "n4", "n5"}
	for i, node := range nodes {
		if n == 0 {
			s.event(node, "endow", 1)
		}
		s.pass(node, nodes[(i+1)%5], "transfer")
	}
	send := s.send("n1", "n2", "transfer", nil)
	for _, node := range nodes {
		s.event(node, "record", n)
	}
	s.receive(send)
	s.publish(n, map[string]int{"n2": 4}, send)
})

func BenchmarkConsistentCut(b *testing.B) { scaling(b, ConsistentCut(), manySnapshots) }
func BenchmarkConservation(b *testing.B)  { scaling(b, Conservation(), manySnapshots) }
