package checkers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/squall-chaos/squall/history"
)

func TestMutualExclusionOnEvents(t *testing.T) {
	runTerse(t, MutualExclusion(), true, []terseCase{
		{"handed over", "n2 request; n1 enter; n1 exit; n1 send a; n2 receive a; n2 enter", "valid map[contended grants:1 grants:2]"},
		{"whatever the file's order", "n2 receive a; n2 enter; n2 exit; n1 enter; n1 exit; n1 send a", "valid"},
		{"apart only in the file", "n1 enter; n1 exit; n2 enter; n2 exit",
			"invalid [0 1 2 3] n1 and n2 both entered the critical section, and neither's exit happened before the other's entry."},
		{"told before leaving", "n1 enter; n1 send a; n1 exit; n2 receive a; n2 enter", "invalid [0 2 4]"},
		{"never left", "n1 enter; n1 send a; n2 receive a; n2 enter", "invalid [0 3]"},
		{"twice on one node", "n1 enter; n1 enter; n1 exit; n1 exit", "invalid [0 2 1 3] n1 entered the critical section again before it had left."},
		{"two locks", "n1 enter key=a; n2 enter key=b", "valid"},
		{"nobody enters", "n1 request", "unknown"},
		{"exit alone", "n1 exit", "error: history entry 0: n1 exits a critical section that it has not entered"},
		{"sound events do not excuse operations", "n1 enter; 0 invoke acquire; 0 ok acquire; 1 invoke acquire; 1 ok acquire", "invalid [2 4]"},
	})
}

func TestMutualExclusionOnOperations(t *testing.T) {
	const holds = "0 invoke acquire a @n1; 0 ok acquire; "
	runTerse(t, MutualExclusion(), true, []terseCase{
		{"granted before the release completes", holds + "1 invoke acquire b; 0 invoke release a; 1 ok acquire; 0 ok release", "valid map[contended grants:1 grants:2]"},
		{"granted before the release begins", holds + "1 invoke acquire b @n2; 1 ok acquire; 0 invoke release a; 0 ok release",
			"invalid [1 4 3] n2 (process 1) acquired the lock while n1 (process 0) still held it."},
		{"a timed-out acquire holds nothing", "1 invoke acquire b; 1 info acquire; " + holds, "valid"},
		{"a release that timed out", holds + "0 invoke release a; 0 info release; 1 invoke acquire b; 1 ok acquire", "valid"},
		{"a lease that ran out after its release failed", holds + "0 invoke release a; 0 fail release; 1 invoke acquire b; 1 ok acquire", "valid"},
		{"released by the client's next process", holds + "0 invoke write 1; 0 info write; 5 invoke release a; 5 ok release; 1 invoke acquire b; 1 ok acquire", "valid"},
		{"refused, since the lease had run out", holds + "0 invoke write 1; 0 info write; 5 invoke release a; 5 fail release; 1 invoke acquire b; 1 ok acquire", "valid"},
		{"another claim's release", holds + "2 invoke release c; 2 ok release; 1 invoke acquire b; 1 ok acquire", "invalid"},
		{"all refused", "0 invoke acquire a; 0 fail acquire", "unknown"},
	})
}

func TestMutexFairness(t *testing.T) {
	const told = "n1 request; n1 send a; n2 receive a; n2 request; "
	runTerse(t, MutexFairness(), false, []terseCase{
		{"in turn", told + "n1 enter; n1 exit; n1 send b; n2 receive b; n2 enter", "valid map[causally related requests:1]"},
		{"out of turn", told + "n2 enter; n2 exit; n2 send b; n1 receive b; n1 enter",
			"invalid [0 1 2 3 4 8] n2 entered without waiting for n1, whose request happened before its own."},
		{"the earlier one never enters", told + "n2 enter", "invalid [0 1 2 3 4]"},
		{"withdrawn", told + "n2 enter; n1 withdraw", "valid"},
		{"concurrent requests", "n1 request; n2 request; n2 enter; n2 exit; n2 send b; n1 receive b; n1 enter", "valid map[causally related requests:0]"},
		{"one node's requests, by value", "n1 request 1; n1 request 2; n1 enter 2; n1 exit 2; n1 enter 1", "invalid [0 1 2 4] n1 served a later request"},
		{"one node's requests, oldest first", "n1 request 1; n1 request 2; n1 enter; n1 exit; n1 enter", "valid"},
		{"no grant", told, "unknown"},
		{"withdrawn too late", "n1 request; n1 enter; n1 withdraw; n1 exit", "valid"},
	})
}

// randomSections draws the events of a lock that is right most of the time. Each
// section has a value of its own, and a node may have several requests waiting.
func randomSections(r *rand.Rand) []string {
	var clauses []string
	say := func(node int, f string, value any) {
		clauses = append(clauses, fmt.Sprintf("n%d %s %v", node, f, value))
	}
	tell := func(from, to int) {
		say(from, "send", len(clauses))
		say(to, "receive", len(clauses)-1)
	}
	var waiting [][2]int // node and value
	last := 0
	for value := range 2 + r.IntN(10) {
		switch action := r.IntN(10); {
		case action < 2:
			tell(r.IntN(3), r.IntN(3))
		case action < 5 || len(waiting) == 0:
			waiting = append(waiting, [2]int{r.IntN(3), value})
			say(waiting[len(waiting)-1][0], "request", value)
		default:
			at := r.IntN(len(waiting))
			node, value := waiting[at][0], waiting[at][1]
			waiting = slices.Delete(waiting, at, at+1)
			if r.IntN(8) == 0 {
				say(node, "withdraw", value)
				continue
			}
			if r.IntN(4) > 0 {
				tell(last, node)
			}
			say(node, "enter", value)
			if last = node; r.IntN(10) > 0 {
				say(node, "exit", value)
			}
		}
	}
	return byNode(r, clauses)
}

// eventsNamed maps the value of each event with this f to its index.
func eventsNamed(h *history.History, f string) map[history.Value]int {
	found := map[history.Value]int{}
	for i, e := range h.All() {
		if e.F == f {
			found[e.Value] = i
		}
	}
	return found
}

func TestMutualExclusionOnEventsAgainstBruteForce(t *testing.T) {
	againstBruteForce(t, MutualExclusion(), randomSections, func(h *history.History) Verdict {
		before, enters, exits := closure(h, "send", "receive"), eventsNamed(h, "enter"), eventsNamed(h, "exit")
		precedes := func(a, b history.Value) bool { exit, left := exits[a]; return left && before[exit][enters[b]] }
		violated := false
		for a := range enters {
			for b := range enters {
				violated = violated || a != b && !precedes(a, b) && !precedes(b, a)
			}
		}
		return verdictOf(violated, len(enters) > 0)
	})
}

func TestMutexFairnessAgainstBruteForce(t *testing.T) {
	againstBruteForce(t, MutexFairness(), randomSections, func(h *history.History) Verdict {
		before, requests := closure(h, "send", "receive"), eventsNamed(h, "request")
		enters, withdrawals := eventsNamed(h, "enter"), eventsNamed(h, "withdraw")
		violated := false
		for a := range requests {
			for b := range enters {
				enter, entered := enters[a]
				_, withdrawn := withdrawals[a]
				violated = violated || before[requests[a]][requests[b]] && !withdrawn && (!entered || !before[enter][enters[b]])
			}
		}
		return verdictOf(violated, len(enters) > 0)
	})
}

// randomOps interleaves the operations of three clients, which next draws: an f,
// the value of the invocation and that of the completion.
func randomOps(r *rand.Rand, next func(client int) (f string, argument, result any)) []string {
	var clauses []string
	var open [3]string
	processes := [3]int{0, 1, 2}
	for range 4 + r.IntN(16) {
		c := r.IntN(3)
		if open[c] == "" {
			f, argument, result := next(c)
			clauses, open[c] = append(clauses, fmt.Sprintf("%d invoke %s %v @n%d", processes[c], f, argument, c%2)), fmt.Sprint(f, " ", result)
			continue
		}
		outcome := []string{"ok", "ok", "ok", "ok", "fail", "info"}[r.IntN(6)]
		clauses, open[c] = append(clauses, fmt.Sprint(processes[c], " ", outcome, " ", open[c])), ""
		if outcome == "info" {
			processes[c] += 3
		}
	}
	return clauses
}

func TestMutualExclusionOnOperationsAgainstBruteForce(t *testing.T) {
	draw := func(r *rand.Rand) []string {
		var made [3]int
		return randomOps(r, func(c int) (string, any, any) {
			made[c]++
			return []string{"release", "acquire"}[made[c]%2], fmt.Sprint("c", c, ".", (made[c]+1)/2), "null"
		})
	}
	againstBruteForce(t, MutualExclusion(), draw, func(h *history.History) Verdict {
		ops, _ := h.Ops()
		holders := make([]int, h.Len()) // at each entry
		for _, a := range ops {
			if h.At(a.Call).F != "acquire" || a.Outcome != history.OK {
				continue
			}
			for i := a.Return; i < h.Len() && (h.At(i).F != "release" || h.At(i).Value != h.At(a.Call).Value); i++ {
				holders[i]++
			}
		}
		return verdictOf(slices.Max(holders) > 1, slices.Max(holders) > 0)
	})
}

// lockRounds has two nodes take turns, by Ricart and Agrawala's messages.
var lockRounds = rounds(`
	n1 request a#; n1 send a# ["request",{"request":"a#"}]; n2 receive a#; n2 send b# ["reply",{"request":"a#"}];
	n2 request b#; n2 send c# ["request",{"request":"b#"}]; n1 receive b#; n1 enter a#; n1 receive c#; n1 exit a#;
	n1 send d# ["reply",{"request":"b#"}]; n2 receive d#; n2 enter b#; n2 exit b#`)

// leaseRounds has clients take a lock, write with its token and let go.
var leaseRounds = rounds("0 invoke acquire c#; 0 ok acquire #; 0 invoke write #; n1 accept #; 0 ok write; 0 invoke release c#; 0 ok release")

func BenchmarkMutualExclusionOnEvents(b *testing.B)     { scaling(b, MutualExclusion(), lockRounds) }
func BenchmarkMutualExclusionOnOperations(b *testing.B) { scaling(b, MutualExclusion(), leaseRounds) }
func BenchmarkMutexFairness(b *testing.B)               { scaling(b, MutexFairness(), lockRounds) }
