package checkers

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/squall-chaos/squall/history"
)

// availabilityOfThree judges histories as those of a cluster of three.
func availabilityOfThree() Checker {
	return Checker{Judge: func(ctx context.Context, in *Input) (Finding, error) {
		in.History.Nodes = []string{"n1", "n2", "n3"}
		return Availability().Judge(ctx, in)
	}}
}

func TestAvailability(t *testing.T) {
	outage := func(nodes, ops string) string {
		return `nemesis kill {"fault":0,"nodes":` + nodes + "}; " + strings.Repeat("n1 idle; ", 4) + ops + `nemesis heal {"fault":0}`
	}
	const timeouts = "0 invoke acquire @n1; 0 info acquire; 1 invoke acquire @n2; 1 info acquire; 2 invoke acquire @n1; 2 info acquire; "
	const served = "3 invoke acquire @n2; 3 ok acquire; "
	runTerse(t, availabilityOfThree(), true, []terseCase{
		{"keeps serving", outage(`["n3"]`, timeouts+served), "valid"},
		{"stops", outage(`["n3"]`, timeouts) + "; " + served, "invalid [5 6 7 8 9 10] With only n3 down, no acquire succeeded at any other node, and 3 timed out."},
		{"one kind stops", outage(`["n3"]`, timeouts+"3 invoke read @n1; 3 ok read; "), "invalid"},
		{"timeouts at the dead node", outage(`["n1"]`, timeouts), "unknown"},
		{"a majority down", outage(`["n2","n3"]`, timeouts), "unknown"},
		{"another fault as well", `nemesis partition {"fault":1}; ` + outage(`["n3"]`, timeouts), "unknown"},
	})
}

// randomOutages has one or two faults, each somewhere among the operations of
// nodes that mostly answer, or mostly do not.
func randomOutages(r *rand.Rand) (clauses []string) {
	for fault := range 1 + r.IntN(2) {
		first, outcomes := len(clauses), [][]string{{"ok", "ok", "fail", "info"}, {"info", "info", "info", "fail"}}[r.IntN(2)]
		for process := first; len(clauses) < first+40; process++ {
			f := []string{"read", "write"}[r.IntN(2)]
			at := len(clauses) - r.IntN(min(len(clauses), 3)+1)
			clauses = slices.Insert(clauses, at, fmt.Sprintf("%d invoke %s @n%d", process, f, 1+r.IntN(3)))
			clauses = append(clauses, fmt.Sprint(process, " ", outcomes[r.IntN(4)], " ", f))
		}
		kind := []string{"kill", "kill", "kill", "kill", "pause"}[r.IntN(5)]
		nodes := []string{`"n1"`, `"n2"`, `"n3"`, `"n3"`, `"n1","n2"`}[r.IntN(5)]
		clauses = slices.Insert(clauses, first+r.IntN(8), fmt.Sprintf(`nemesis %s {"fault":%d,"nodes":[%s]}`, kind, fault, nodes))
		if r.IntN(6) > 0 {
			clauses = slices.Insert(clauses, len(clauses)-r.IntN(8), fmt.Sprintf(`nemesis heal {"fault":%d}`, fault))
		}
	}
	return clauses
}

func TestAvailabilityAgainstBruteForce(t *testing.T) {
	againstBruteForce(t, availabilityOfThree(), randomOutages, func(h *history.History) Verdict {
		inForce := make([][]history.Entry, h.Len()) // at each entry, whose time is its index
		lasts := map[int]int{}                      // from a fault's entry to its healing, or the end
		for i, e := range h.All() {
			if e.Process != history.Nemesis || e.F == "heal" {
				continue
			}
			for j := i; j < h.Len(); j++ {
				inForce[j], lasts[i] = append(inForce[j], e), j
				if h.At(j).F == "heal" && strings.HasPrefix(string(e.Value), strings.TrimSuffix(string(h.At(j).Value), "}")) {
					break
				}
			}
		}
		ops, _ := h.Ops()
		violated, doubted, served := false, false, false
		for from, until := range lasts {
			down := string(h.At(from).Value)
			overlapped := slices.ContainsFunc(inForce[from:until+1], func(faults []history.Entry) bool { return len(faults) > 1 })
			if h.At(from).F != "kill" || strings.Contains(down, `","`) || overlapped {
				continue
			}
			count := map[string]int{}
			for _, op := range ops {
				if call := h.At(op.Call); 4*(op.Call-from) > until-from && op.Return <= until && !strings.Contains(down, call.Node) {
					count[fmt.Sprint(call.F, " ", op.Outcome)]++
				}
			}
			for _, f := range []string{"read", "write"} {
				violated = violated || count[f+" ok"] == 0 && count[f+" info"] >= 3
				doubted = doubted || count[f+" ok"] == 0 && count[f+" info"] > 0
			}
			doubted, served = doubted || count["read ok"]+count["write ok"] == 0, true
		}
		return verdictOf(violated, served && !doubted)
	})
}

func BenchmarkAvailability(b *testing.B) {
	scaling(b, Availability(), func(events int) *history.History {
		h := terse(`nemesis kill {"fault":0,"nodes":["n3"]}`)
		h.Nodes = []string{"n1", "n2", "n3"}
		for _, e := range leaseRounds(events).All() {
			h.Append(e)
		}
		return h
	})
}
