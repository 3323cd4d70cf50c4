package checkers

import (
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
