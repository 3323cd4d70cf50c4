package workloads

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
)

// memoryStore is a client of registers, a set and a counter in memory.
type memoryStore struct {
	workload  string
	forgetful bool // it acknowledges some changes without making them
	r         *rand.Rand
	h         history.History
	final     bool
	registers map[history.Value]history.Value
	added     []int
}

func (s *memoryStore) ID() int             { return 0 }
func (s *memoryStore) Node() string        { return "n1" }
func (s *memoryStore) Rand() *rand.Rand    { return s.r }
func (s *memoryStore) Sleep(time.Duration) {}

func (s *memoryStore) Do(op Op) Result {
	e := history.Entry{Type: history.Invoke, F: op.F, Key: op.Key, Value: op.Value, Final: s.final}
	s.h.Append(e)
	var pair [2]history.Value
	var n int
	switch e.Type = history.OK; {
	case op.F == "read" && s.workload == "set":
		e.Value = history.V(s.added)
	case op.F == "read" && s.workload == "counter":
		for _, delta := range s.added {
			n += delta
		}
		e.Value = history.V(n)
	case op.F == "read":
		e.Value = s.registers[op.Key]
	case s.forgetful && s.r.IntN(20) == 0:
	case op.F == "add" && op.Value.Decode(&n) == nil:
		s.added = append(s.added, n)
	case op.F == "write":
		s.registers[op.Key] = op.Value
	case op.Value.Decode(&pair) == nil && pair[0] == s.registers[op.Key]:
		s.registers[op.Key] = pair[1]
	default:
		e.Type = history.Fail
	}
	s.h.Append(e)
	return Result{Type: e.Type, Value: e.Value}
}

func TestRegistersSetsAndCountersTellAStoreFromAForgetfulOne(t *testing.T) {
	for _, w := range []Workload{Register(), CASRegister(), Set(), Counter()} {
		for forgetful, want := range map[bool]checkers.Verdict{false: checkers.Valid, true: checkers.Invalid} {
			s := &memoryStore{workload: w.Name, forgetful: forgetful, r: rand.New(rand.NewPCG(1, 2)), registers: map[history.Value]history.Value{}}
			load := w.New([]string{"n1"}, 1)
			for range 400 {
				load.Turn(s)
			}
			s.final = true
			load.Final(s)
			findings, err := checkers.Check(t.Context(), &checkers.Input{History: &s.h}, w.Checkers...)
			if err != nil || findings[0].Verdict != want || slices.ContainsFunc(findings[1:], func(f checkers.Finding) bool { return f.Verdict != checkers.Valid }) {
				t.Errorf("%s, forgetful %v: %+v, %v", w.Name, forgetful, findings, err)
			}
		}
	}
}
