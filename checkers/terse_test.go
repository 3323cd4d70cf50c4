package checkers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/squall-chaos/squall/history"
)

// terse reads a history from clauses that semicolons divide. An event is
// "n1 send x" or "n1 enter", an operation "0 invoke acquire c1", and a mark
// "nemesis quiet". The words @n1, key=a and final may follow. A value is JSON,
// or else a string.
func terse(text string) *history.History {
	types := map[string]history.Type{"invoke": history.Invoke, "ok": history.OK, "fail": history.Fail, "info": history.Info}
	h := new(history.History)
	for clause := range strings.SplitSeq(text, ";") {
		words := strings.Fields(clause)
		if len(words) == 0 {
			continue
		}
		e, rest := history.Entry{Type: history.Event, Node: words[0], F: words[1]}, words[2:]
		if process, err := strconv.Atoi(words[0]); err == nil {
			e, rest = history.Entry{Type: types[words[1]], Process: process, F: words[2]}, words[3:]
		} else if words[0] == "nemesis" {
			e = history.Entry{Type: history.Info, Process: history.Nemesis, F: words[1]}
		}
		if e.F == "send" || e.F == "receive" {
			e.Msg, rest = rest[0], rest[1:]
		}
		for _, word := range rest {
			switch {
			case word == "final":
				e.Final = true
			case word[0] == '@':
				e.Node = word[1:]
			case strings.HasPrefix(word, "key="):
				e.Key = history.V(word[4:])
			case e.Value.UnmarshalJSON([]byte(word)) != nil:
				e.Value = history.V(word)
			}
		}
		e.Time = time.Duration(h.Len())
		h.Append(e)
	}
	return h
}

// terseCase is a history and what a checker must say of it: the start of
// "valid", "invalid [witness] summary", "unknown summary" or "error: ...".
type terseCase struct{ name, history, want string }

func runTerse(t *testing.T, c Checker, complete bool, cases []terseCase) {
	t.Helper()
	for _, tc := range cases {
		t.Run(tc.name, func(t *testing.T) {
			f, err := c.Judge(t.Context(), &Input{History: terse(tc.history), Complete: complete})
			got := fmt.Sprint(f.Verdict, " ", f.Summary)
			switch {
			case err != nil:
				got = "error: " + err.Error()
			case f.Verdict == Valid:
				got = fmt.Sprint("valid ", f.Exercised)
			case f.Verdict == Invalid:
				got = fmt.Sprint("invalid ", f.Witness, " ", f.Summary)
			}
			if !strings.HasPrefix(got, tc.want) {
				t.Errorf("got  %s\nwant %s", got, tc.want)
			}
		})
	}
}

// againstBruteForce holds c to an oracle on random histories, of which a good
// share must be valid and a good share invalid.
func againstBruteForce(t *testing.T, c Checker, draw func(*rand.Rand) []string, oracle func(*history.History) Verdict) {
	t.Helper()
	const trials = 4000
	verdicts := map[Verdict]int{}
	for seed := range uint64(trials) {
		text := strings.Join(draw(rand.New(rand.NewPCG(seed, 0))), "; ")
		h := terse(text)
		f, err := c.Judge(t.Context(), &Input{History: h, Complete: true})
		if want := oracle(h); err != nil || f.Verdict != want {
			t.Fatalf("%s\ngot %v (%s, %v), want %v", text, f.Verdict, f.Summary, err, want)
		}
		outside := func(i int) bool { return i < 0 || i >= h.Len() }
		if f.Verdict == Invalid && (len(f.Witness) == 0 || slices.ContainsFunc(f.Witness, outside)) {
			t.Fatalf("%s\nhas the witness %v", text, f.Witness)
		}
		verdicts[f.Verdict]++
	}
	if min(verdicts[Valid], verdicts[Invalid]) < trials/10 {
		t.Errorf("the histories are lopsided: %v", verdicts)
	}
}

// closure returns happened-before by brute force: each node's order, and each
// source event before the sinks with its msg and value.
func closure(h *history.History, source, sink string) [][]bool {
	before := make([][]bool, h.Len())
	for i, a := range h.All() {
		before[i] = make([]bool, h.Len())
		for j, b := range h.All() {
			before[i][j] = a.Node == b.Node && i < j ||
				a.F == source && b.F == sink && a.Msg == b.Msg && (a.Msg != "" || a.Value == b.Value)
		}
	}
	for k := range before {
		for i := range before {
			for j := range before {
				before[i][j] = before[i][j] || before[i][k] && before[k][j]
			}
		}
	}
	return before
}

// byNode sometimes regroups events as if each node's file had been joined to the next.
func byNode(r *rand.Rand, clauses []string) []string {
	if r.IntN(2) == 0 {
		slices.SortStableFunc(clauses, func(a, b string) int { return strings.Compare(b[:2], a[:2]) })
	}
	return clauses
}

// verdictOf is an oracle's answer.
func verdictOf(violated, exercised bool) Verdict {
	switch {
	case violated:
		return Invalid
	case exercised:
		return Valid
	}
	return Unknown
}

// rounds generates long histories for benchmarks. In each round, # stands for its number.
func rounds(round string) func(events int) *history.History {
	return func(events int) *history.History {
		h, pattern := new(history.History), terse(round)
		for n := 1; h.Len() < events; n++ {
			number := strconv.Itoa(n)
			for _, e := range pattern.All() {
				e.Msg = strings.ReplaceAll(e.Msg, "#", number)
				e.Value = history.Value(strings.ReplaceAll(strings.ReplaceAll(string(e.Value), `"#"`, number), "#", number))
				e.Time = time.Duration(h.Len())
				h.Append(e)
			}
		}
		return h
	}
}
