package checkers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/squall-chaos/squall/history"
)

func TestSetAndCounterVerdicts(t *testing.T) {
	for _, c := range []struct {
		checker    Checker
		want       Verdict
		text, says string
	}{
		{NoLostElement(), Valid, "0 do add 1; 1 do read []; 0 lose add 2; 1 do read! [1]", ""},
		{NoLostElement(), Invalid, "0 do add 1; 0 do add 2; 1 do read! [2]", "The add of 1 was acknowledged by process 0, but the final read by process 1 lacks it."},
		{NoLostElement(), Invalid, "0 do add 1; 1 do read; 2 do read [1]", "process 1 lacks it"},
		{NoLostElement(), Valid, "0 do add 1; 1 do read []; 1 do read [1]", ""},
		{NoLostElement(), Unknown, "0 do add 1", "no final read"},
		{NoLostElement(), Unknown, "0 do add@1 1; 0 do add@2 1; 0 do read@1! [1]", "no final read in key 2"},
		{NoLostElement(), Unknown, "0 do add 1; 0 do read! [1]; 1 lose read!", "did not succeed"},
		{NoLostElement(), Unknown, "0 do add 1; 0 do read [1]; 0 do add 2", "too late"},
		{NoLostElement(), Unknown, "0 lose add 1; 1 do read! [1]", "No add was acknowledged"},
		{SetIntegrity(), Valid, `0 lose add {"a":[1,2]}; 1 do read [{"a":[1,2]}]`, ""},
		{SetIntegrity(), Invalid, "0 do add 1; 1 do read [1,2]", "holds 2, which nobody added"},
		{SetIntegrity(), Invalid, "0 refuse add 1; 1 do read [1]", "although its add failed"},
		{SetIntegrity(), Invalid, "1 do read [1]; 0 do add 1", "before anybody added it"},
		{SetIntegrity(), Invalid, "0 do add 1; 1 do read [1,1]", "more often"},
		{SetIntegrity(), Unknown, "0 do add 1; 1 lose read", ""},
		{NoLostIncrement(), Valid, "0 do add 5; 0 do add -2; 1 do read 0; 0 lose add 10; 1 do read! 13; 2 do read! 3", ""},
		{NoLostIncrement(), Invalid, "0 do add 5; 0 do add 2; 1 do read! 5", "returned 5, but the acknowledged adds come to 7."},
		{NoLostIncrement(), Invalid, "0 do add 5; 0 do add -2; 1 do read! 5", "come to 3"},
		{NoLostIncrement(), Invalid, "0 do add 5; 0 lose add 10; 1 do read! 10", "no choice among the 1"},
		{NoLostIncrement(), Valid, "0 do add 5; 1 do read 5; 0 do add 1", "1 later"},
		{NoLostIncrement(), Unknown, "0 do add 5; 1 do read! 5; 0 do add 1", "after the final read"},
		{NoLostIncrement(), Unknown, "0 do add 5", "no final read"},
		{CounterIntegrity(), Valid, "0 do add 5; 0 lose add -2; 1 do read -2; 1 do read", ""},
		{CounterIntegrity(), Invalid, "0 do add 5; 0 refuse add 1; 1 do read 6", "allow only 0 to 5"},
		{CounterIntegrity(), Invalid, "1 do read -1; 0 do add -1", "allow only 0 to 0"},
	} {
		f := judgeTranscript(t, c.checker, c.text)
		if f.Verdict != c.want || !strings.Contains(f.Summary, c.says) || (f.Verdict == Invalid) != (len(f.Witness) > 0) {
			t.Errorf("%s: %v, witness %v: %s", c.text, f.Verdict, f.Witness, f.Summary)
		}
	}
}

// A final read is right if it shows the acknowledged adds and some of the
// unknown ones. The oracle tries each choice of those.
func TestSetAndCounterAgreeWithOracle(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var verdicts [2][3]int
	for range 4000 {
		type view struct{ elements, sum int }
		var read view
		right, adds := []view{{}}, [2]string{}
		var elements []int
		for i := range 1 + r.IntN(6) {
			delta, outcome := r.IntN(9)-3, []string{"do", "lose", "refuse"}[min(i, r.IntN(3))]
			adds[0] += fmt.Sprintf("%d %s add %d; ", i, outcome, i)
			adds[1] += fmt.Sprintf("%d %s add %d; ", i, outcome, delta)
			var with []view
			for _, v := range right {
				with = append(with, view{v.elements | 1<<i, v.sum + delta})
			}
			right = map[string][]view{"do": with, "lose": slices.Concat(right, with), "refuse": right}[outcome]
			if r.IntN(10) < map[string]int{"do": 8, "lose": 5, "refuse": 2}[outcome] {
				read, elements = view{read.elements | 1<<i, read.sum + delta}, append(elements, i)
			}
		}
		for i, c := range []struct {
			lost, integrity Checker
			read            history.Value
			matches         func(view) bool
		}{
			{NoLostElement(), SetIntegrity(), history.V(elements), func(v view) bool { return v.elements == read.elements }},
			{NoLostIncrement(), CounterIntegrity(), history.V(read.sum), func(v view) bool { return v.sum == read.sum }},
		} {
			text := adds[i] + "9 do read! " + string(c.read)
			got := judgeTranscript(t, c.lost, text).Verdict.Worse(judgeTranscript(t, c.integrity, text).Verdict)
			if verdicts[i][got]++; got == Unknown || (got == Valid) != slices.ContainsFunc(right, c.matches) {
				t.Fatalf("%s: %v", text, got)
			}
		}
	}
	for _, v := range verdicts {
		if min(v[Valid], v[Invalid]) < 800 {
			t.Errorf("one verdict is too rare: %v", verdicts)
		}
	}
}

// manyAdds has five final reads, and one add in fifty is of unknown outcome.
func manyAdds(set bool) func(events int) *history.History {
	return func(events int) *history.History {
		h, sum := new(history.History), 0
		var elements []int
		for i := 0; h.Len() < events; i++ {
			e := history.Entry{Type: history.Invoke, F: "add", Value: history.V(i%7 - 2)}
			if set {
				e.Value = history.V(i)
			}
			h.Append(e)
			if e.Type = history.OK; i%50 == 0 {
				e.Type = history.Info
			}
			h.Append(e)
			sum, elements = sum+i%7-2, append(elements, i)
		}
		value := history.V(sum)
		if set {
			value = history.V(elements)
		}
		for process := range 5 {
			h.Append(history.Entry{Type: history.Invoke, Process: process, F: "read", Final: true})
			h.Append(history.Entry{Type: history.OK, Process: process, F: "read", Value: value})
		}
		return h
	}
}

func BenchmarkNoLostElement(b *testing.B)    { scaling(b, NoLostElement(), manyAdds(true)) }
func BenchmarkSetIntegrity(b *testing.B)     { scaling(b, SetIntegrity(), manyAdds(true)) }
func BenchmarkNoLostIncrement(b *testing.B)  { scaling(b, NoLostIncrement(), manyAdds(false)) }
func BenchmarkCounterIntegrity(b *testing.B) { scaling(b, CounterIntegrity(), manyAdds(false)) }
