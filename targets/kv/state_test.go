package kv

import (
	"testing"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/history"
)

func TestPoliciesChooseTheSameInAnyOrder(t *testing.T) {
	a := version{Value: "1", Dot: clock.Dot{Node: "n1", Count: 1}, Lot: 9}
	b := version{Value: "2", Dot: clock.Dot{Node: "n1", Count: 2}, Lot: 7}
	c := version{Value: "3", Dot: clock.Dot{Node: "n2", Count: 5}, Lot: 3}
	for _, siblings := range [][]version{{a, b, c}, {c, b, a}, {b, c, a}} {
		if got := byPriority(siblings); len(got) != 1 || got[0].Value != b.Value {
			t.Errorf("priority chose %v", got)
		}
		if got := atRandom(siblings); len(got) != 1 || got[0].Value != c.Value {
			t.Errorf("the lot chose %v", got)
		}
	}
}

func TestMachine(t *testing.T) {
	m := machine{}
	for _, step := range []struct {
		f            string
		value, after history.Value
		refused      bool
	}{
		{"deposit", "5", "5", false},
		{"cas", "[5,1000]", "1000", false},
		{"cas", "[5,6]", "1000", true},
		{"cas", "[1000]", "1000", true},
		{"interest", "1", "1010", false},
		{"deposit", `"much"`, "1010", true},
		{"delete", "", "1010", true},
		{"write", `"text"`, `"text"`, false},
		{"interest", "1", `"text"`, true},
	} {
		if _, err := m.apply(command{F: step.f, Value: step.value}); (err != nil) != step.refused || m[""] != step.after {
			t.Errorf("%s %s left %s, with error %v", step.f, step.value, m[""], err)
		}
	}
}
