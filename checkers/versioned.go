package checkers

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/squall-chaos/squall/history"
)

// versionedKey is one key of a store that keeps siblings: the graph of its
// puts, and its gets. A put is known by its place in puts.
type versionedKey struct {
	h       *history.History
	key     history.Value
	puts    []versionedPut // those that did not fail, in order of invocation
	gets    []versionedGet // those that succeeded
	byValue map[history.Value]int
	failed  map[history.Value]history.Op
	// premature holds {put, value} where a put claims to replace a value that
	// nobody had begun to put. Its client cannot have read that value, so the
	// claim is no edge of the graph, which therefore has no cycle.
	premature [][2]int
}

type versionedPut struct {
	history.Op
	value    history.Value
	replaces []int // earlier puts
}

type versionedGet struct {
	history.Op
	puts     []int           // whose values it returned; sorted
	phantoms []history.Value // values that no put could have written
}

// versionedKeys reads the history's gets and puts, key by key.
func (in *Input) versionedKeys(ctx context.Context) ([]*versionedKey, error) {
	return in.versioned.get(func() ([]*versionedKey, error) {
		ops, err := in.Ops()
		if err != nil {
			return nil, err
		}
		var keys []*versionedKey
		var opsOf [][]history.Op
		place := map[history.Value]int{}
		for _, op := range ops {
			key := in.History.At(op.Call).Key
			i, known := place[key]
			if !known {
				i, place[key] = len(keys), len(keys)
				keys, opsOf = append(keys, &versionedKey{h: in.History, key: key}), append(opsOf, nil)
			}
			opsOf[i] = append(opsOf[i], op)
		}
		for i, k := range keys {
			if err := k.read(ctx, opsOf[i]); err != nil {
				return nil, err
			}
		}
		return keys, nil
	})
}

func (k *versionedKey) read(ctx context.Context, ops []history.Op) error {
	k.byValue, k.failed = make(map[history.Value]int, len(ops)/2), map[history.Value]history.Op{}
	var gets []history.Op
	unmet := map[history.Value]int{} // a value not yet put, and a put that replaces it
	for _, op := range ops {
		if err := ctx.Err(); err != nil {
			return err
		}
		switch f := k.h.At(op.Call).F; {
		case f == "put":
			if err := k.readPut(op, unmet); err != nil {
				return err
			}
		case f != "get":
			return k.h.Errorf(op.Call, "a versioned store has the operations get and put, not %q", f)
		case op.Outcome == history.OK:
			gets = append(gets, op)
		}
	}
	k.gets = make([]versionedGet, 0, len(gets))
	for _, op := range gets {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := k.readGet(op); err != nil {
			return err
		}
	}
	return nil
}

func (k *versionedKey) readPut(op history.Op, unmet map[history.Value]int) error {
	var argument struct {
		Value    json.RawMessage   `json:"value"`
		Replaces []json.RawMessage `json:"replaces"`
	}
	if v := k.h.At(op.Call).Value; v.Decode(&argument) != nil || argument.Value == nil {
		return k.h.Errorf(op.Call, `a put needs {"value": V, "replaces": [...]}, not %s`, clipped(v))
	}
	put, self := versionedPut{Op: op, value: history.Value(argument.Value)}, len(k.puts)
	if op.Outcome == history.Fail {
		k.failed[put.value] = op
		return nil
	}
	if _, taken := k.byValue[put.value]; taken {
		return k.h.Errorf(op.Call, "%s is put a second time%s; values must be unique within a key", clipped(put.value), inKey(k.key))
	}
	for _, value := range argument.Replaces {
		if earlier, known := k.byValue[history.Value(value)]; known {
			put.replaces = append(put.replaces, earlier)
		} else {
			unmet[history.Value(value)] = self
		}
	}
	if claimant, claimed := unmet[put.value]; claimed {
		k.premature = append(k.premature, [2]int{claimant, self})
	}
	k.byValue[put.value], k.puts = self, append(k.puts, put)
	return nil
}

func (k *versionedKey) readGet(op history.Op) error {
	v := k.h.At(op.Return).Value
	values, ok := siblingsIn(v)
	if !ok {
		return k.h.Errorf(op.Return, `a get completes with {"values": [...]}, not %s`, clipped(v))
	}
	get := versionedGet{Op: op}
	for _, value := range values {
		if put, known := k.byValue[value]; known && k.puts[put].Call < op.Return {
			get.puts = append(get.puts, put)
		} else {
			get.phantoms = append(get.phantoms, value)
		}
	}
	slices.Sort(get.puts)
	k.gets = append(k.gets, get)
	return nil
}

// siblingsIn returns, as a sorted set, the values in the result of a get. A
// list that is null is empty, as many JSON libraries write it.
func siblingsIn(result history.Value) (values []history.Value, ok bool) {
	var got struct {
		Values json.RawMessage `json:"values"`
	}
	var list []json.RawMessage
	if result.Decode(&got) != nil || json.Unmarshal(got.Values, &list) != nil {
		return nil, false
	}
	values = make([]history.Value, len(list))
	for i, value := range list {
		values[i] = history.Value(value)
	}
	slices.Sort(values)
	return slices.Compact(values), true
}

// returned lists what a get returned, for a sentence.
func (k *versionedKey) returned(get versionedGet) string {
	values, _ := siblingsIn(k.h.At(get.Return).Value)
	return listed(values)
}

func listed(values []history.Value) string {
	const most = 4
	var words []string
	for _, value := range values[:min(len(values), most)] {
		words = append(words, clipped(value))
	}
	if len(values) > most {
		words = append(words, fmt.Sprintf("and %d more", len(values)-most))
	}
	return "[" + strings.Join(words, ", ") + "]"
}

func clipped(v history.Value) string {
	text, _ := excerpts(v.String(), "")
	return text
}

// chain returns the shortest chain of puts from older to newer in which each
// replaces the one before, or nil.
func (k *versionedKey) chain(older, newer int) []int {
	replacer := map[int]int{newer: newer}
	for queue := []int{newer}; len(queue) > 0; queue = queue[1:] {
		for _, p := range k.puts[queue[0]].replaces {
			if _, seen := replacer[p]; !seen && p >= older {
				replacer[p], queue = queue[0], append(queue, p)
			}
		}
	}
	if _, found := replacer[older]; !found {
		return nil
	}
	chain := []int{older}
	for p := older; p != newer; p = replacer[p] {
		chain = append(chain, replacer[p])
	}
	return chain
}

// versionFigure builds a figure of puts and the get that shows them wrong. A
// put is drawn at its invocation, which holds its value.
type versionFigure struct {
	Figure
	k *versionedKey
}

func (k *versionedKey) figure(get versionedGet, note string) *versionFigure {
	return &versionFigure{Figure{
		Kind: Versions, Culprit: get.Return,
		Notes: map[int]string{get.Return: note + " " + k.returned(get)},
	}, k}
}

// chain draws puts that replace one another, leaving out the middle of a long chain.
func (f *versionFigure) chain(puts ...int) {
	const most = 6
	skipped := max(0, len(puts)-most)
	puts = slices.Delete(slices.Clone(puts), min(len(puts), most/2), min(len(puts), most/2+skipped))
	for i, p := range puts {
		put := f.k.puts[p]
		f.Notes[put.Call] = "put " + clipped(put.value)
		if skipped > 0 && i == most/2 {
			f.Notes[put.Call] += fmt.Sprintf(", after %d more", skipped)
		}
		if i > 0 {
			f.Arrows = append(f.Arrows, [2]int{f.k.puts[puts[i-1]].Call, put.Call})
		}
	}
}

// read draws that the get returned the value of a put.
func (f *versionFigure) read(put int) {
	f.Arrows = append(f.Arrows, [2]int{f.k.puts[put].Call, f.Culprit})
}

// violation returns the finding whose witness is what has been drawn.
func (f *versionFigure) violation(format string, args ...any) Finding {
	finding := invalid(slices.Sorted(maps.Keys(f.Notes)), format, args...)
	finding.Figure = &f.Figure
	return finding
}
