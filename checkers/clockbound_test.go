package checkers

import (
	"math/rand/v2"
	"testing"
	"time"
)

// syncClock has node set its clock off from that of n1, which reads an hour ahead of the true time.
func (s *cutScript) syncClock(node string, there, back, off time.Duration) {
	server := func() time.Duration { return s.now + time.Hour }
	ask := s.send(node, "n1", "ask", nil)
	s.now += there
	s.receive(ask)
	answer := s.send("n1", node, "time", map[string]int64{"clock": server().Microseconds()})
	s.now += back
	s.receive(answer)
	s.event(node, "adjust", (server() + off).Microseconds())
}

func TestClockBound(t *testing.T) {
	const ms = time.Millisecond
	// A round trip of 10ms with a least delay of 2ms allows 3ms.
	offBy := func(off time.Duration, skewed ...string) func(*cutScript) {
		return func(s *cutScript) {
			if skewed != nil {
				s.nemesis("clock", map[string]any{"fault": 0, "nodes": skewed})
			}
			s.syncClock("n2", 2*ms, 8*ms, off)
		}
	}
	runCutCases(t, ClockBound(), []cutCase{
		{name: "at the bound, behind", write: offBy(-3 * ms), verdict: Valid},
		{name: "at the bound, ahead", write: offBy(3 * ms), verdict: Valid},
		{
			name: "no round trip", write: offBy(-8 * ms), verdict: Invalid, witness: []int{0, 1, 2, 3, 4},
			says: "n2 set its clock 8ms behind n1's, but a round trip of 10ms and a least delay of 2ms allow only 3ms.",
		},
		{name: "within half the round trip only", write: offBy(4 * ms), verdict: Invalid, says: "4ms ahead of"},
		{name: "its own skew is no excuse", write: offBy(4*ms, "n2"), verdict: Invalid},
		{name: "the server's clock may have jumped", write: offBy(4*ms, "n1"), verdict: Unknown},
		{name: "after the server has healed", verdict: Invalid, write: func(s *cutScript) {
			offBy(0, "n1")(s)
			s.nemesis("heal", map[string]any{"fault": 0})
			s.now += ms
			offBy(4 * ms)(s)
		}},
		{name: "no times", write: func(s *cutScript) { s.syncClock("n2", 0, 0, 0) }, verdict: Unknown},
		{name: "no exchange", write: func(s *cutScript) { s.event("n2", "adjust", 1) }, refused: "must follow a question"},
		{name: "no reading", refused: "must follow an answer", write: func(s *cutScript) {
			s.pass("n2", "n1", "ask")
			s.pass("n1", "n2", "time")
			s.event("n2", "adjust", 1)
		}},
		{name: "no corrected clock", refused: "whole microseconds", write: func(s *cutScript) {
			offBy(0)(s)
			s.event("n2", "adjust", "noon")
		}},
	})
}

func TestClockBoundAgreesWithOracle(t *testing.T) {
	againstCutOracle(t, ClockBound(), func(r *rand.Rand, s *cutScript) Verdict {
		trips := make([][3]int, 1+r.IntN(4)) // there, back and error, in milliseconds
		for i := range trips {
			there, back := 2*(1+r.IntN(9)), 2*(1+r.IntN(9))
			trips[i] = [3]int{there, back, (there-back)/2 + r.IntN(2)*(r.IntN(17)-8)}
			s.syncClock([]string{"n2", "n3"}[r.IntN(2)], time.Duration(there)*time.Millisecond,
				time.Duration(back)*time.Millisecond, time.Duration(trips[i][2])*time.Millisecond)
		}
		// An error is legal if some delay of the history, taken as the least, allows it.
		for _, x := range trips {
			allowed := false
			for _, y := range trips {
				allowed = allowed || max(x[2], -x[2]) <= (x[0]+x[1])/2-min(y[0], y[1])
			}
			if !allowed {
				return Invalid
			}
		}
		return Valid
	})
}

func BenchmarkClockBound(b *testing.B) {
	scaling(b, ClockBound(), repeatedScript(func(s *cutScript, n int) {
		s.syncClock([]string{"n2", "n3", "n4", "n5"}[n%4], time.Millisecond, 3*time.Millisecond, -time.Millisecond)
	}))
}
