package checkers

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/squall-chaos/squall/history"
)

type exchange struct {
	sent    history.Value
	outcome history.Type
	got     history.Value
}

func exchanges(f string, all ...exchange) *history.History {
	h := new(history.History)
	for i, x := range all {
		h.Append(history.Entry{Type: history.Invoke, Process: i, F: f, Value: x.sent})
		h.Append(history.Entry{Type: x.outcome, Process: i, F: f, Value: x.got})
	}
	return h
}

func TestEchoAndUniqueIDs(t *testing.T) {
	const ok, info = history.OK, history.Info
	for name, test := range map[string]struct {
		checker Checker
		h       *history.History
		want    Verdict
		witness []int
	}{
		"echoed":         {Echo(), exchanges("echo", exchange{`"a"`, ok, `"a"`}, exchange{`"b"`, info, ""}), Valid, nil},
		"changed":        {Echo(), exchanges("echo", exchange{`"a"`, ok, `"a"`}, exchange{`"1"`, ok, `1`}), Invalid, []int{2, 3}},
		"no echo":        {Echo(), exchanges("echo", exchange{`"a"`, info, `"a"`}), Unknown, nil},
		"distinct":       {UniqueIDs(), exchanges("generate", exchange{"", ok, `1`}, exchange{"", info, `1`}, exchange{"", ok, `"1"`}), Valid, nil},
		"repeated":       {UniqueIDs(), exchanges("generate", exchange{"", ok, `[1]`}, exchange{"", ok, `2`}, exchange{"", ok, `[1]`}), Invalid, []int{0, 1, 4, 5}},
		"null twice":     {UniqueIDs(), exchanges("generate", exchange{"", ok, ""}, exchange{"", ok, ""}), Invalid, []int{0, 1, 2, 3}},
		"only a lone ID": {UniqueIDs(), exchanges("generate", exchange{"", ok, `1`}), Unknown, nil},
	} {
		f, err := test.checker.Judge(t.Context(), &Input{History: test.h})
		if err != nil || f.Verdict != test.want || !slices.Equal(f.Witness, test.witness) {
			t.Errorf("%s: got %+v, %v", name, f, err)
		}
	}
}

func TestEchoAndUniqueIDsAgainstBruteForce(t *testing.T) {
	draw := func(r *rand.Rand) []string {
		return randomOps(r, func(int) (string, any, any) {
			if r.IntN(3) > 0 {
				return "generate", "null", r.IntN(4)
			}
			return "echo", 1, []string{"1", "1", `"1"`}[r.IntN(3)]
		})
	}
	answered := func(h *history.History, f string) []history.Op {
		ops, _ := h.Ops()
		return slices.DeleteFunc(ops, func(op history.Op) bool { return op.Outcome != history.OK || h.At(op.Call).F != f })
	}
	againstBruteForce(t, Echo(), draw, func(h *history.History) Verdict {
		ops := answered(h, "echo")
		return verdictOf(slices.ContainsFunc(ops, func(op history.Op) bool { return h.At(op.Return).Value != "1" }), len(ops) > 0)
	})
	againstBruteForce(t, UniqueIDs(), draw, func(h *history.History) Verdict {
		ops, violated := answered(h, "generate"), false
		for i, a := range ops {
			for _, b := range ops[:i] {
				violated = violated || h.At(a.Return).Value == h.At(b.Return).Value
			}
		}
		return verdictOf(violated, len(ops) > 1)
	})
}

func distinctExchanges(f string) func(int) *history.History {
	return func(events int) *history.History {
		h := new(history.History)
		for i := range events / 2 {
			h.Append(history.Entry{Type: history.Invoke, F: f, Value: history.V(i)})
			h.Append(history.Entry{Type: history.OK, F: f, Value: history.V(i)})
		}
		return h
	}
}

func BenchmarkEcho(b *testing.B)      { scaling(b, Echo(), distinctExchanges("echo")) }
func BenchmarkUniqueIDs(b *testing.B) { scaling(b, UniqueIDs(), distinctExchanges("generate")) }
