package linear

import (
	"fmt"
	"hash/maphash"
	"strings"

	"github.com/anishathalye/porcupine"

	"github.com/squall-chaos/squall/history"
)

// text is a string with get, put and append. An op needs one of results and
// does one of edits.
type text struct {
	initial history.Value
	results names[string]
	edits   []edit
}

type edit struct {
	text string
	put  bool
}

var hashSeed = maphash.MakeSeed()

// Text is a string with get, put and append. Null stands for "".
func Text(initial history.Value) Model {
	return Model{func() object { return &text{initial: initial} }}
}

func (t *text) decode(call, result history.Entry) (needs, does int32, err error) {
	if _, ok := unquote(t.initial); !ok {
		return 0, 0, fmt.Errorf("the kv-append model starts from a string, not %s", Brief(t.initial.String()))
	}
	switch call.F {
	case "get":
		if result.Type != history.OK {
			return nothing, nothing, nil
		}
		s, ok := unquote(result.Value)
		if !ok {
			return 0, 0, resultError{fmt.Errorf("a get returns a string, not %s", Brief(result.Value.String()))}
		}
		return t.results.id(s), nothing, nil
	case "put", "append":
		s, ok := unquote(call.Value)
		if !ok || call.Value == "" {
			return 0, 0, fmt.Errorf("%s takes a string, not %s", call.F, Brief(call.Value.String()))
		}
		t.edits = append(t.edits, edit{s, call.F == "put"})
		return nothing, int32(len(t.edits) - 1), nil
	}
	return 0, 0, Lacks("kv-append", call.F, "get, put and append")
}

func unquote(v history.Value) (string, bool) {
	if len(v) >= 2 && v[0] == '"' && !strings.Contains(string(v), `\`) {
		return string(v[1 : len(v)-1]), true
	}
	if v == "" {
		return "", true
	}
	var s string
	err := v.Decode(&s)
	return s, err == nil
}

func (t *text) step(s string, o *op) (bool, string) {
	switch {
	case o.does == nothing:
		return o.needs == nothing || t.results.values[o.needs] == s, s
	case t.edits[o.does].put:
		return true, t.edits[o.does].text
	}
	return true, s + t.edits[o.does].text
}

func (t *text) model() porcupine.Model {
	initial, _ := unquote(t.initial)
	return porcupine.Model{
		Init:          func() any { return initial },
		Step:          func(state, input, _ any) (bool, any) { return t.step(state.(string), input.(*op)) },
		Hash:          func(state any) uint64 { return maphash.String(hashSeed, state.(string)) },
		DescribeState: func(state any) string { return history.V(state).String() },
	}
}
