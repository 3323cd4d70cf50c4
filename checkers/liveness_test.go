package checkers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/squall-chaos/squall/history"
)

func TestLiveness(t *testing.T) {
	const timesOut = "0 invoke acquire @n1 final; 0 info acquire; "
	runTerse(t, Liveness(), true, []terseCase{
		{"served", "n1 request; n1 enter; n1 exit; n2 request; n2 withdraw", "valid map[requests served:1]"},
		{"left waiting", "n1 request; n1 enter; n1 exit; n2 request; nemesis quiet", "invalid [3] n2's request was never served"},
		{"behind a holder", "n1 request; n1 enter; n2 request", "unknown n2 still waits for the lock, but n1 has not let go"},
		{"asked after the quiet", "nemesis quiet; n2 request", "unknown"},
		{"timeouts under faults do not count", "0 invoke acquire; 0 info acquire; 1 invoke acquire final; 1 ok acquire", "valid"},
		{"no progress", timesOut + "1 invoke release @n1 final; 1 fail release",
			"invalid [0 1] The acquire at n1 was never answered after healing, and no acquire succeeded anywhere from then on."},
		{"slow, but served in the end", timesOut + "1 invoke acquire @n1 final; 1 ok acquire", "valid"},
		{"others went on", timesOut + "1 invoke acquire @n2 final; 1 ok acquire", "unknown No final acquire at n1 succeeded"},
		{"refused in the end", timesOut + "1 invoke acquire @n1 final; 1 fail acquire", "unknown"},
		{"a release whose answer was lost", "0 invoke acquire @n1 final; 0 ok acquire; 0 invoke release @n1 final; 0 info release; 1 invoke release @n1 final; 1 fail release", "valid"},
		{"refused", "0 invoke acquire @n1 final; 0 fail acquire", "unknown"},
		{"no completion", "0 invoke read", "invalid [0] The read at process 0 was never answered"},
		{"nothing asked", "0 invoke read; 0 ok read", "unknown"},
	})
	runTerse(t, Liveness(), false, []terseCase{
		{"a request when cut short", "n1 request; n1 enter; n1 exit; n2 request", "unknown"},
		{"an operation when cut short", timesOut, "unknown"},
	})
}

func TestLivenessAgainstBruteForce(t *testing.T) {
	againstBruteForce(t, Liveness(), randomSections, func(h *history.History) Verdict {
		count := func(f string) int { return len(eventsNamed(h, f)) }
		waits := count("request") > count("enter")+count("withdraw")
		return verdictOf(waits && count("enter") == count("exit"), !waits && count("enter") > 0)
	})
}

func TestLivenessOfOperationsAgainstBruteForce(t *testing.T) {
	draw := func(r *rand.Rand) []string {
		clauses := randomOps(r, func(int) (string, any, any) {
			return []string{"acquire", "release"}[r.IntN(2)], []string{"c", "c final", "c final", "c final key=b"}[r.IntN(4)], "null"
		})
		ops, _ := terse(strings.Join(clauses, ";")).Ops()
		for _, op := range ops {
			if words := strings.Fields(clauses[op.Call]); op.Return < 0 && r.IntN(8) > 0 {
				clauses = append(clauses, words[0]+" ok "+words[2])
			}
		}
		return clauses
	}
	againstBruteForce(t, Liveness(), draw, func(h *history.History) Verdict {
		ops, _ := h.Ops()
		violated, doubted, served := false, false, false
		for _, a := range ops {
			violated = violated || a.Return < 0
			call := h.At(a.Call)
			if !call.Final {
				continue
			}
			done, last, progress := false, true, false
			for _, b := range ops {
				other := h.At(b.Call)
				if !other.Final || other.F != call.F || other.Key != call.Key {
					continue
				}
				progress = progress || b.Outcome == history.OK && b.Return > a.Call
				if other.Node == call.Node {
					done = done || b.Outcome == history.OK || b.Outcome == history.Fail && other.F == "release"
					last = last && b.Call <= a.Call
				}
			}
			violated = violated || !done && last && a.Outcome == history.Info && !progress
			doubted, served = doubted || !done, served || a.Outcome == history.OK
		}
		return verdictOf(violated, served && !doubted)
	})
}

func TestMessageCost(t *testing.T) {
	const asks = `n1 request 7; n1 send a ["request",{"request":7}]; n2 receive a; `
	const reply, enters = `n2 send b ["reply",{"request":7}]; n1 receive b; `, "n1 enter; n1 exit; "
	runTerse(t, MessageCost(2, "chat"), true, []terseCase{
		{"exact", asks + reply + enters + `n1 send c ["chat",3]`, "valid map[entries:1 messages:2]"},
		{"one more", asks + reply + enters + `n1 send c ["release",{"request":7}]`, "invalid [0 7] n1's request took 3 messages, where 2 nodes should need 2(N-1) = 2."},
		{"one fewer", asks + enters, "invalid [0 1] n1's request took 1 messages"},
		{"unfinished", asks, "unknown"},
		{"for nobody", asks + `n2 send b ["reply",{"request":8}]`, "invalid [3] n2 sent a message that serves no request"},
		{"no kind", asks + "n2 send b", "error: history entry 3: a send needs a value such as"},
		{"unnamed request", "n1 request", "error: history entry 0: a request needs a value of its own"},
	})
}

func TestMessageCostAgainstBruteForce(t *testing.T) {
	draw := func(r *rand.Rand) []string {
		clauses := []string{"n1 start", "n2 start"}
		for request := range 1 + r.IntN(3) {
			clauses = append(clauses, fmt.Sprint("n1 request ", request))
			for m := range []int{2, 2, 2, 2, 1, 3}[r.IntN(6)] {
				clauses = append(clauses, fmt.Sprintf(`n1 send %d.%d ["k",{"request":%[1]d}]`, request, m))
				if r.IntN(8) > 0 {
					clauses = append(clauses, fmt.Sprintf("n2 receive %d.%d", request, m))
				}
			}
			if r.IntN(8) > 0 {
				clauses = append(clauses, fmt.Sprint("n1 enter ", request), fmt.Sprint("n1 exit ", request))
			}
		}
		return byNode(r, clauses)
	}
	againstBruteForce(t, MessageCost(2), draw, func(h *history.History) Verdict {
		violated, exercised := false, false
		for request := range eventsNamed(h, "request") {
			count := map[string]int{}
			for _, e := range h.All() {
				if strings.HasPrefix(e.Msg, string(request)+".") || e.Value == request {
					count[e.F]++
				}
			}
			finished := count["exit"] == 1 && count["send"] == count["receive"]
			violated, exercised = violated || count["send"] > 2 || finished && count["send"] < 2, exercised || finished
		}
		return verdictOf(violated, exercised)
	})
}

func TestFencing(t *testing.T) {
	const two = "0 invoke acquire; 0 ok acquire 1; 1 invoke acquire; 1 ok acquire 2; "
	const newer = two + "1 invoke write 2; 1 ok write; 0 invoke write 1; "
	runTerse(t, Fencing(), true, []terseCase{
		{"stale write refused", newer + "0 fail write", "valid map[grants:2 stale writes refused:1]"},
		{"stale write accepted", newer + "0 ok write", "invalid [5 7] The resource accepted token 1 after it had accepted token 2."},
		{"stale write timed out", newer + "0 info write", "valid"},
		{"overlapping writes", two + "0 invoke write 1; 1 invoke write 2; 1 ok write; 0 ok write", "valid"},
		{"unless the resource tells", two + "0 invoke write 1; 1 invoke write 2; n1 accept 2; n1 accept 1; 1 ok write; 0 ok write", "invalid [6 7]"},
		{"token falls", two + "0 invoke acquire; 0 ok acquire 0", "invalid [3 5] The lock was granted with token 0 after it had been granted with token 2."},
		{"token repeats", "0 invoke acquire; 1 invoke acquire; 0 ok acquire 1; 1 ok acquire 1", "invalid [2 3] The lock was granted twice with token 1."},
		{"a grant that was slow to arrive", "0 invoke acquire; 1 invoke acquire; 1 ok acquire 2; 0 ok acquire 1; 1 invoke write 2; 1 ok write", "valid"},
		{"each lock has its tokens", two + "0 invoke acquire key=b; 0 ok acquire 1; 0 invoke write 1 key=b; 0 ok write", "valid"},
		{"no write", two, "unknown"},
		{"no token", "0 invoke acquire c1; 0 ok acquire c1", "error: history entry 1: this acquire needs a fencing token, a 64-bit integer, not c1"},
	})
}

func TestFencingAgainstBruteForce(t *testing.T) {
	draw := func(r *rand.Rand) []string {
		token := 10
		return randomOps(r, func(int) (string, any, any) {
			if r.IntN(2) == 0 {
				return "write", token - r.IntN(4), "null"
			}
			token++
			return "acquire", "null", token - r.IntN(8)/6*r.IntN(4)
		})
	}
	againstBruteForce(t, Fencing(), draw, func(h *history.History) Verdict {
		ops, _ := h.Ops()
		ops = slices.DeleteFunc(ops, func(op history.Op) bool { return op.Outcome != history.OK })
		token := func(op history.Op) (n int) {
			_ = (h.At(op.Call).Value + h.At(op.Return).Value).Decode(&n)
			return n
		}
		violated, kinds := false, map[string]bool{}
		for _, a := range ops {
			f := h.At(a.Call).F
			kinds[f] = true
			for _, b := range ops {
				violated = violated || a != b && f == h.At(b.Call).F &&
					(a.Return < b.Call && token(a) > token(b) || f == "acquire" && token(a) == token(b))
			}
		}
		return verdictOf(violated, len(kinds) == 2)
	})
}

func BenchmarkLiveness(b *testing.B)    { scaling(b, Liveness(), lockRounds) }
func BenchmarkMessageCost(b *testing.B) { scaling(b, MessageCost(2), lockRounds) }
func BenchmarkFencing(b *testing.B)     { scaling(b, Fencing(), leaseRounds) }
