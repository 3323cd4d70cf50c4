package checkers

import (
	"context"
	"fmt"

	"github.com/squall-chaos/squall/history"
)

// Convergence checks that, for each key, all final reads return the same value.
// A final read is a "read" or a "get" marked final. Gets that return
// {"values": [...]} are compared as sets of values, whatever their contexts.
//
// The verdict is unknown when a key that one node read was not read by another:
// one that the history's header lists, or one that tried any final read. The
// header counts only if the final reads name their nodes.
func Convergence() Checker { return Checker{Property: "convergence", Judge: judgeConvergence} }

func judgeConvergence(ctx context.Context, in *Input) (Finding, error) {
	finals, err := readFinals(ctx, in)
	if err != nil {
		return Finding{}, err
	}
	h, compared := in.History, 0
	for _, key := range finals.keys {
		reads := finals.reads[key]
		var agreed history.Value
		for i, read := range reads {
			if err := ctx.Err(); err != nil {
				return Finding{}, err
			}
			switch state := stateRead(h.At(read.Return)); {
			case i == 0:
				agreed = state
			case state != agreed:
				return diverged(h, key, reads[0], read), nil
			default:
				compared++
			}
		}
	}
	if gap := finals.gap(h); gap != "" {
		return unknown("%s", gap), nil
	}
	f := valid("The final reads agree, on every key and node that was read.")
	if compared == 0 {
		f = valid("Each key has only one final read, so none disagree.")
	}
	f.Exercised = map[string]int{"final reads compared": compared}
	return f, nil
}

// stateRead returns what a read says of its key, in a form that == compares.
func stateRead(completion history.Entry) history.Value {
	if completion.F == "get" {
		if values, ok := siblingsIn(completion.Value); ok {
			return history.V(values)
		}
	}
	return completion.Value
}

func diverged(h *history.History, key history.Value, a, b history.Op) Finding {
	first, second := excerpts(stateRead(h.At(a.Return)).String(), stateRead(h.At(b.Return)).String())
	f := invalid([]int{a.Return, b.Return}, "After healing, %s read %s%s but %s read %s.",
		servedBy(h, a), first, inKey(key), servedBy(h, b), second)
	f.Figure = &Figure{
		Kind: Versions, Culprit: b.Return,
		Notes: map[int]string{a.Return: "final read: " + first, b.Return: "final read: " + second},
	}
	return f
}

// excerpts cuts two long texts down to the place where they first differ.
func excerpts(a, b string) (string, string) {
	const width = 60
	x, y := []rune(a), []rune(b)
	if max(len(x), len(y)) <= width {
		return a, b
	}
	same := 0
	for same < min(len(x), len(y)) && x[same] == y[same] {
		same++
	}
	from := max(0, same-width/3)
	cut := func(text []rune) string {
		part := string(text[from:min(len(text), from+width)])
		if from > 0 {
			part = "…" + part
		}
		if from+width < len(text) {
			part += "…"
		}
		return part
	}
	return cut(x), cut(y)
}

// finalReads are the reads made after healing.
type finalReads struct {
	keys  []history.Value                // in order of first attempt
	reads map[history.Value][]history.Op // those that succeeded
	tried map[history.Value][]history.Op // those that did not
	nodes []string                       // those that should have read every key
}

func readFinals(ctx context.Context, in *Input) (*finalReads, error) {
	ops, err := in.Ops()
	if err != nil {
		return nil, err
	}
	h := in.History
	f := &finalReads{reads: map[history.Value][]history.Op{}, tried: map[history.Value][]history.Op{}}
	nodes := map[string]bool{"": true}
	expect := func(node string) {
		if !nodes[node] {
			nodes[node] = true
			f.nodes = append(f.nodes, node)
		}
	}
	for _, op := range ops {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		call := h.At(op.Call)
		if call.F != "read" && call.F != "get" || !isFinal(h, op) {
			continue
		}
		if f.reads[call.Key] == nil && f.tried[call.Key] == nil {
			f.keys = append(f.keys, call.Key)
		}
		if op.Outcome == history.OK {
			f.reads[call.Key] = append(f.reads[call.Key], op)
		} else {
			f.tried[call.Key] = append(f.tried[call.Key], op)
		}
		expect(nodeAsked(h, op))
	}
	if len(f.nodes) > 0 { // or else nothing says which of these were read
		for _, node := range h.Nodes {
			expect(node)
		}
	}
	return f, nil
}

// gap says in a sentence which final read is lacking, or returns "".
func (f *finalReads) gap(h *history.History) string {
	if len(f.keys) == 0 {
		return "The history has no final read."
	}
	answered := map[string]bool{}
	for _, key := range f.keys {
		clear(answered)
		for _, op := range f.reads[key] {
			answered[servedBy(h, op)] = true
		}
		for _, op := range f.tried[key] {
			if who := servedBy(h, op); !answered[who] {
				return fmt.Sprintf("The final read by %s%s did not succeed.", who, inKey(key))
			}
		}
		for _, node := range f.nodes {
			if !answered[node] {
				return fmt.Sprintf("There is no final read by %s%s.", node, inKey(key))
			}
		}
	}
	return ""
}

func isFinal(h *history.History, op history.Op) bool {
	return h.At(op.Call).Final || op.Return >= 0 && h.At(op.Return).Final
}

// nodeAsked returns the node that op went to, or "" if the history does not say.
func nodeAsked(h *history.History, op history.Op) string {
	if node := h.At(op.Call).Node; node != "" || op.Return < 0 {
		return node
	}
	return h.At(op.Return).Node
}

// servedBy names op's node or, failing that, its process.
func servedBy(h *history.History, op history.Op) string {
	if node := nodeAsked(h, op); node != "" {
		return node
	}
	return fmt.Sprintf("process %d", h.At(op.Call).Process)
}

// inKey returns the words that place something in a key, if there is one.
func inKey(key history.Value) string {
	if key == "" {
		return ""
	}
	return " in key " + key.String()
}
