package checkers

import (
	"slices"
	"strings"
	"testing"

	"github.com/squall-chaos/squall/history"
)

// kvOp is the invocation and completion of one operation.
type kvOp []history.Entry

func kvPut(outcome history.Type, value string, replaces ...string) kvOp {
	v := history.V(map[string]any{"value": value, "replaces": replaces})
	return kvOp{{Type: history.Invoke, F: "put", Value: v}, {Type: outcome, F: "put", Value: v}}
}

func kvGet(values ...string) kvOp {
	return kvOp{{Type: history.Invoke, F: "get"}, {Type: history.OK, F: "get", Value: history.V(map[string]any{"values": values})}}
}

func kvFinal(node string, values ...string) kvOp {
	return kvGet(values...).with(func(e *history.Entry) { e.Node, e.Final = node, true })
}

func (op kvOp) with(change func(e *history.Entry)) kvOp {
	for i := range op {
		change(&op[i])
	}
	return op
}

func (op kvOp) in(key string) kvOp { return op.with(func(e *history.Entry) { e.Key = history.V(key) }) }

func (op kvOp) ending(outcome history.Type, result history.Value) kvOp {
	op[1].Type, op[1].Value = outcome, result
	return op
}

// kvHistory runs the operations one after another.
func kvHistory(ops ...kvOp) *history.History {
	h := new(history.History)
	for process, op := range ops {
		for _, e := range op {
			e.Process = process
			h.Append(e)
		}
	}
	return h
}

func kvJudge(t *testing.T, c Checker, h *history.History) Finding {
	t.Helper()
	findings, err := Check(t.Context(), &Input{History: h}, c)
	if err != nil {
		t.Fatal(err)
	}
	return findings[0]
}

func TestVersionedVerdicts(t *testing.T) {
	const (
		ok, fail, info = history.OK, history.Fail, history.Info
		yes, no, open  = Valid, Invalid, Unknown
	)
	for _, c := range []struct {
		name            string
		ops             []kvOp
		noLoss, exactly Verdict
	}{
		{"siblings kept", []kvOp{kvPut(ok, "a"), kvPut(ok, "b"), kvFinal("n1", "b", "a")}, yes, yes},
		{"sibling dropped", []kvOp{kvPut(ok, "a"), kvPut(ok, "b"), kvFinal("n1", "b")}, no, yes},
		{"dropped at one node", []kvOp{kvPut(ok, "a"), kvFinal("n1", "a"), kvFinal("n2")}, no, yes},
		{"stale before healing", []kvOp{kvPut(ok, "a"), kvGet(), kvFinal("n1", "a")}, yes, yes},
		{"replaced", []kvOp{kvPut(ok, "a"), kvPut(ok, "b", "a"), kvFinal("n1", "b")}, yes, yes},
		{"replaced yet present", []kvOp{kvPut(ok, "a"), kvPut(ok, "b", "a"), kvFinal("n1", "a", "b")}, yes, no},
		{"replacement lost", []kvOp{kvPut(ok, "a"), kvPut(ok, "b", "a"), kvFinal("n1", "a")}, no, yes},
		{"chain through an unknown put", []kvOp{kvPut(ok, "a"), kvPut(info, "b", "a"), kvPut(ok, "c", "b"), kvFinal("n1", "c")}, yes, yes},
		{"both ends of that chain", []kvOp{kvPut(ok, "a"), kvPut(info, "b", "a"), kvPut(ok, "c", "b"), kvFinal("n1", "a", "c")}, yes, no},
		{"chain through a failed put", []kvOp{kvPut(ok, "a"), kvPut(fail, "b", "a"), kvPut(ok, "c", "b"), kvFinal("n1", "c")}, no, yes},
		{"unknown put absent", []kvOp{kvPut(ok, "a"), kvPut(info, "b", "a"), kvFinal("n1", "a")}, yes, yes},
		{"unknown put present", []kvOp{kvPut(ok, "a"), kvPut(info, "b", "a"), kvFinal("n1", "b")}, yes, yes},
		{"unknown put only deletes", []kvOp{kvPut(ok, "a"), kvPut(info, "b", "a"), kvFinal("n1")}, no, yes},
		{"put never completed", []kvOp{kvPut(ok, "a"), kvPut(ok, "b", "a")[:1], kvFinal("n1", "b")}, yes, yes},
		{"failed put read", []kvOp{kvPut(ok, "a"), kvPut(fail, "b", "a"), kvFinal("n1", "b")}, no, no},
		{"failed put tried again", []kvOp{kvPut(fail, "a"), kvPut(ok, "a"), kvFinal("n1", "a")}, yes, yes},
		{"value of nobody's", []kvOp{kvPut(ok, "a"), kvFinal("n1", "a", "z")}, yes, no},
		{"value from the future", []kvOp{kvGet("a"), kvPut(ok, "a"), kvFinal("n1", "a")}, yes, no},
		{"value from another key", []kvOp{kvPut(ok, "a").in("x"), kvFinal("n1", "a").in("x"), kvFinal("n1", "a").in("y")}, yes, no},
		{"cycle hides no loss", []kvOp{kvPut(ok, "a", "b"), kvPut(ok, "b", "a"), kvFinal("n1", "a")}, no, open},
		{"cycle read whole", []kvOp{kvPut(ok, "a", "b"), kvPut(ok, "b", "a"), kvFinal("n1", "a", "b")}, yes, no},
		{"put replaces itself", []kvOp{kvPut(ok, "a", "a"), kvFinal("n1")}, no, open},
		{"put after the final read", []kvOp{kvPut(ok, "a"), kvFinal("n1", "a"), kvPut(ok, "b")}, open, yes},
		{"no final read", []kvOp{kvPut(ok, "a"), kvGet("a")}, open, yes},
		{"one key not read", []kvOp{kvPut(ok, "a").in("x"), kvPut(ok, "b").in("y"), kvFinal("n1", "a").in("x")}, open, yes},
		{"one final read timed out", []kvOp{kvPut(ok, "a"), kvFinal("n1", "a"), kvFinal("n2").ending(info, "")}, open, yes},
		{"nothing acknowledged", []kvOp{kvPut(info, "a"), kvFinal("n1")}, open, yes},
		{"no get", []kvOp{kvPut(ok, "a")}, open, open},
		{"empty", nil, open, open},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := kvHistory(c.ops...)
			if f := kvJudge(t, NoLostPut(), h); f.Verdict != c.noLoss {
				t.Errorf("no-lost-update is %v, want %v: %s", f.Verdict, c.noLoss, f.Summary)
			}
			if f := kvJudge(t, ExactSiblings(), h); f.Verdict != c.exactly {
				t.Errorf("exact-siblings is %v, want %v: %s", f.Verdict, c.exactly, f.Summary)
			}
		})
	}
}

func TestVersionedExplanations(t *testing.T) {
	const ok = history.OK
	atN2 := func(e *history.Entry) { e.Node = "n2" }
	for _, c := range []struct {
		checker Checker
		ops     []kvOp
		summary string
		witness []int
	}{{
		NoLostPut(), []kvOp{kvPut(ok, "wed"), kvPut(ok, "tue", "wed").with(atN2), kvPut(ok, "thu", "wed"), kvFinal("n1", "thu")},
		`The put of "tue" was acknowledged by n2, but the final read by n1 returned ["thu"], and nothing there replaced it.`, []int{0, 2, 3, 4, 7},
	}, {
		NoLostPut(), []kvOp{kvPut(ok, "a").in("x"), kvPut(ok, "b", "a").in("x"), kvFinal("n1", "a").in("x")},
		`The put of "b" in key "x" was acknowledged, but the final read by n1 returned ["a"], although "b" had replaced "a".`, []int{0, 2, 3, 5},
	}, {
		ExactSiblings(), []kvOp{kvPut(ok, "a"), kvPut(ok, "z"), kvPut(ok, "b", "a"), kvPut(ok, "c", "b"), kvFinal("n1", "a", "c", "z")},
		`A read by n1 returned "a" beside "c", which had replaced it by way of "b".`, []int{0, 4, 6, 9},
	}, {
		ExactSiblings(), []kvOp{kvPut(history.Fail, "a"), kvGet("a")},
		`A read by process 1 returned "a", but its put failed.`, []int{1, 3},
	}, {
		Convergence(), []kvOp{kvFinal("n1", "b", "a"), kvFinal("n2", "a", "b"), kvFinal("n3", "a")},
		`After healing, n1 read ["a","b"] but n3 read ["a"].`, []int{1, 5},
	}} {
		f := kvJudge(t, c.checker, kvHistory(c.ops...))
		if f.Summary != c.summary || !slices.Equal(f.Witness, c.witness) || f.Figure.Kind != Versions {
			t.Errorf("got  %s %v\nwant %s %v", f.Summary, f.Witness, c.summary, c.witness)
		}
	}
}

func TestVersionedRefusesMalformedHistories(t *testing.T) {
	for want, ops := range map[string][]kvOp{
		"entry 2: \"a\" is put a second time": {kvPut(history.Info, "a"), kvPut(history.OK, "a")},
		"entry 0: a put needs":                {kvPut(history.OK, "a").with(func(e *history.Entry) { e.Value = "3" })},
		`not {"replaces":"a","value":1}`:      {kvPut(history.OK, "a").with(func(e *history.Entry) { e.Value = `{"replaces":"a","value":1}` })},
		"entry 1: a get completes with":       {kvGet().ending(history.OK, `["a"]`)},
		`not {"value":"a"}`:                   {kvGet().ending(history.OK, `{"value":"a"}`)},
		`not "delete"`:                        {kvGet().with(func(e *history.Entry) { e.F = "delete" })},
	} {
		for _, c := range []Checker{NoLostPut(), ExactSiblings()} {
			_, err := Check(t.Context(), &Input{History: kvHistory(ops...)}, c)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want an error with %q", c.Property, err, want)
			}
		}
	}
}

func TestConvergence(t *testing.T) {
	read := func(node string, result history.Value) kvOp {
		return kvFinal(node).ending(history.OK, result).with(func(e *history.Entry) { e.F = "read" })
	}
	get := func(node string, result history.Value) kvOp { return kvFinal(node).ending(history.OK, result) }
	both := []string{"n1", "n2"}
	for _, c := range []struct {
		name  string
		nodes []string
		ops   []kvOp
		want  Verdict
	}{
		{"equal", both, []kvOp{read("n1", "[1,2]"), read("n2", "[1,2]")}, Valid},
		{"order matters in a read", both, []kvOp{read("n1", "[1,2]"), read("n2", "[2,1]")}, Invalid},
		{"null is a value", both, []kvOp{read("n1", ""), read("n2", "1")}, Invalid},
		{"contexts differ", both, []kvOp{get("n1", `{"context":1,"values":[1,2]}`), get("n2", `{"context":2,"values":[2,1]}`)}, Valid},
		{"siblings differ", both, []kvOp{kvFinal("n1", "a"), kvFinal("n2", "a", "b")}, Invalid},
		{"keys differ", both, []kvOp{read("n1", "1").in("x"), read("n1", "2").in("y"), read("n2", "1").in("x"), read("n2", "2").in("y")}, Valid},
		{"earlier reads differ", both, []kvOp{kvGet("z"), kvFinal("n1", "a"), kvFinal("n2", "a")}, Valid},
		{"listed node silent", both, []kvOp{read("n1", "1"), read("n1", "1")}, Unknown},
		{"node skips a key", nil, []kvOp{read("n1", "1").in("x"), read("n2", "1").in("x"), read("n1", "2").in("y")}, Unknown},
		{"read failed", nil, []kvOp{read("n1", "1"), read("n2", "").ending(history.Fail, "")}, Unknown},
		{"read tried again", both, []kvOp{read("n1", "1"), read("n2", "").ending(history.Info, ""), read("n2", "1")}, Valid},
		{"invalid outranks unknown", []string{"n1", "n2", "n3"}, []kvOp{read("n1", "1"), read("n2", "2")}, Invalid},
		{"listed nodes that the reads do not name", both, []kvOp{read("", "1"), read("", "1")}, Valid},
		{"no node names", nil, []kvOp{read("", "1"), read("", "2")}, Invalid},
		{"no final read", nil, []kvOp{kvGet("a")}, Unknown},
	} {
		h := kvHistory(c.ops...)
		h.Nodes = c.nodes
		if f := kvJudge(t, Convergence(), h); f.Verdict != c.want {
			t.Errorf("%s: got %v, want %v: %s", c.name, f.Verdict, c.want, f.Summary)
		}
	}

	long := strings.Repeat("0,", 500)
	f := kvJudge(t, Convergence(), kvHistory(read("n1", history.Value("["+long+"7]")), read("n2", history.Value("["+long+"8]"))))
	if len(f.Summary) > 200 || !strings.Contains(f.Summary, "0,7]") || !strings.Contains(f.Summary, "0,8]") {
		t.Errorf("long values are not cut to where they differ: %s", f.Summary)
	}
}
