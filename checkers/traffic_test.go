package checkers

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/squall-chaos/squall/history"
)

// cutScript writes a history event by event, causes before effects.
type cutScript struct {
	entries []history.Entry
	now     time.Duration
}

func (s *cutScript) add(e history.Entry) int {
	e.Time = s.now
	s.entries = append(s.entries, e)
	return len(s.entries) - 1
}

func (s *cutScript) event(node, f string, value any) int {
	return s.add(history.Entry{Type: history.Event, Node: node, F: f, Value: history.V(value)})
}

// send names its message m and its own index.
func (s *cutScript) send(from, to, kind string, body any) int {
	return s.add(history.Entry{
		Type: history.Event, Node: from, F: "send", To: to,
		Msg: fmt.Sprint("m", len(s.entries)), Value: history.V([]any{kind, body}),
	})
}

func (s *cutScript) receive(send int) int {
	return s.add(history.Entry{Type: history.Event, Node: s.entries[send].To, F: "receive", Msg: s.entries[send].Msg})
}

func (s *cutScript) pass(from, to, kind string) { s.receive(s.send(from, to, kind, nil)) }

func (s *cutScript) nemesis(f string, value map[string]any) {
	s.add(history.Entry{Type: history.Info, Process: history.Nemesis, F: f, Value: history.V(value)})
}

func (s *cutScript) history() *history.History { return history.Of(s.entries...) }

// byNode files the events node by node, which must not change a verdict.
func (s *cutScript) byNode() *history.History {
	entries := slices.Clone(s.entries)
	key := func(e history.Entry) string {
		if e.Type != history.Event {
			return ""
		}
		return e.Node
	}
	slices.SortStableFunc(entries, func(a, b history.Entry) int { return strings.Compare(key(b), key(a)) })
	return history.Of(entries...)
}

// closure is happened-before by brute force. Only the sends that carries accepts
// lead to their receives, and nothing leads to an event that forgets accepts.
func (s *cutScript) closure(carries, forgets func(history.Entry) bool) [][]bool {
	before := make([][]bool, len(s.entries))
	for a := range before {
		before[a] = make([]bool, len(s.entries))
	}
	last := map[string]int{}
	for b, y := range s.entries {
		if y.Type != history.Event {
			continue
		}
		if a, ok := last[y.Node]; ok && (forgets == nil || !forgets(y)) {
			before[a][b] = true
		}
		last[y.Node] = b
		for a, x := range s.entries {
			before[a][b] = before[a][b] || x.F == "send" && y.F == "receive" && x.Msg == y.Msg && carries(x)
		}
	}
	for via := range before {
		for a := range before {
			for b := range before {
				before[a][b] = before[a][b] || before[a][via] && before[via][b]
			}
		}
	}
	return before
}

func sentAs(kind string) func(history.Entry) bool {
	return func(e history.Entry) bool { return e.F == "send" && strings.Contains(string(e.Value), `"`+kind+`"`) }
}

func cutNode(r *rand.Rand) string { return fmt.Sprint("n", 1+r.IntN(3)) }

// chatter sends a message of one of the kinds, or receives any that is pending.
func (s *cutScript) chatter(r *rand.Rand, pending *[]int, kinds ...string) {
	if len(*pending) == 0 || r.IntN(2) == 0 {
		*pending = append(*pending, s.send(cutNode(r), cutNode(r), kinds[r.IntN(len(kinds))], nil))
		return
	}
	at := r.IntN(len(*pending))
	s.receive((*pending)[at])
	*pending = slices.Delete(*pending, at, at+1)
}

// cutCase is a small history and what a checker must say of it.
type cutCase struct {
	name    string
	write   func(s *cutScript)
	verdict Verdict
	says    string // part of the summary
	witness []int
	refused string // part of the error, for a malformed history
	cutOff  bool   // the history is not complete
}

func runCutCases(t *testing.T, c Checker, cases []cutCase) {
	t.Helper()
	for _, tc := range cases {
		t.Run(tc.name, func(t *testing.T) {
			var s cutScript
			tc.write(&s)
			f, err := c.Judge(t.Context(), &Input{History: s.history(), Complete: !tc.cutOff})
			if tc.refused != "" {
				if err == nil || !strings.Contains(err.Error(), tc.refused) {
					t.Fatalf("got %v, %v; want an error with %q", f, err, tc.refused)
				}
				return
			}
			if err != nil || f.Verdict != tc.verdict || !strings.Contains(f.Summary, tc.says) ||
				tc.witness != nil && !slices.Equal(f.Witness, tc.witness) {
				t.Fatalf("got %v %q %v, %v; want %v %q %v", f.Verdict, f.Summary, f.Witness, err, tc.verdict, tc.says, tc.witness)
			}
			stopped, stop := context.WithCancel(t.Context())
			stop()
			if _, err := c.Judge(stopped, &Input{History: s.history()}); err == nil && len(s.entries) > 0 {
				t.Error("the checker ran on after its context was done")
			}
		})
	}
}

// againstCutOracle compares c with the verdicts that draw works out for itself.
func againstCutOracle(t *testing.T, c Checker, draw func(r *rand.Rand, s *cutScript) Verdict) {
	t.Helper()
	const histories = 3000
	counts := map[Verdict]int{}
	for seed := range uint64(histories) {
		var s cutScript
		want := draw(rand.New(rand.NewPCG(seed, 0)), &s)
		counts[want]++
		for _, h := range []*history.History{s.history(), s.byNode()} {
			f, err := c.Judge(t.Context(), &Input{History: h, Complete: true})
			if err != nil || f.Verdict != want || (want == Invalid) != (len(f.Witness) > 0) {
				t.Fatalf("seed %d: got %v %q %v, %v; want %v", seed, f.Verdict, f.Summary, f.Witness, err, want)
			}
		}
	}
	if min(counts[Valid], counts[Invalid]) < histories/5 {
		t.Errorf("the histories are lopsided: %v", counts)
	}
}

func holdsIf(ok bool) Verdict {
	if ok {
		return Valid
	}
	return Invalid
}

// repeatedScript is for benchmarks: it plays round until there are enough events.
func repeatedScript(round func(s *cutScript, n int)) func(events int) *history.History {
	return func(events int) *history.History {
		var s cutScript
		for n := 0; len(s.entries) < events; n++ {
			round(&s, n)
		}
		return s.history()
	}
}
