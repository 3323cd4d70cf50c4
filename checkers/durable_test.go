package checkers

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/squall-chaos/squall/history"
)

func (s *cutScript) diskWrite(disk string, number, value int) int {
	return s.event(disk, "write", map[string]int{"number": number, "value": value})
}

// backUp copies one write to the vault, and returns the store event.
func (s *cutScript) backUp(disk string, number int) int {
	s.pass(disk, "vault", "copy")
	return s.event("vault", "store", map[string]any{"disk": disk, "first": number, "last": number})
}

func (s *cutScript) operation(node, f string, in, out any) {
	s.add(history.Entry{Type: history.Invoke, Node: node, F: f, Value: history.V(in), Final: f == "read"})
	s.add(history.Entry{Type: history.OK, Node: node, F: f, Value: history.V(out)})
}

func (s *cutScript) wipeDisk(disk string) {
	s.nemesis("wipe", map[string]any{"fault": len(s.entries), "nodes": []string{disk}})
	s.event(disk, "start", nil)
}

// tiers has n1 write 9 and call n2, which writes it too and responds. Then come the steps.
func tiers(steps ...string) func(*cutScript) {
	return func(s *cutScript) {
		s.diskWrite("n1", 1, 9)
		s.pass("n1", "n2", "request")
		s.diskWrite("n2", 1, 9)
		s.pass("n2", "n1", "response")
		s.backUp("n1", 1)
		s.pass("vault", "n1", "status")
		for _, step := range steps {
			map[string]func(){
				"back up":    func() { s.backUp("n2", 1) },
				"tell":       func() { s.pass("vault", "n1", "status") },
				"reply":      func() { s.event("n1", "reply", "put") },
				"ok":         func() { s.operation("n1", "put", 9, 9) },
				"other ok":   func() { s.operation("n1", "put", 8, 8) },
				"wipe":       func() { s.wipeDisk("n2"); s.pass("n2", "vault", "restore") },
				"feign wipe": func() { s.event("n2", "start", nil); s.pass("n2", "vault", "restore") },
				"read":       func() { s.operation("n2", "read", nil, []int{9}) },
				"read none":  func() { s.operation("n2", "read", nil, []int{}) },
				"read junk":  func() { s.operation("n2", "read", nil, "nine") },
			}[step]()
		}
	}
}

func TestDurableReplies(t *testing.T) {
	runCutCases(t, DurableReplies(), []cutCase{
		{name: "waits for both", write: tiers("back up", "tell", "reply", "ok", "read"), verdict: Valid},
		{
			name: "waits for its own", write: tiers("reply"), verdict: Invalid, witness: []int{3, 4, 5, 11},
			says: "n1 sent a reply that depends on n2's write of 9, but the backups never stored it.",
		},
		{name: "only lucky", write: tiers("back up", "reply"), verdict: Invalid, says: "could not know that vault"},
		{name: "restored", write: tiers("back up", "tell", "reply", "ok", "wipe", "read"), verdict: Valid},
		{name: "not restored", write: tiers("back up", "tell", "reply", "ok", "wipe", "read none"), verdict: Invalid, says: "lacks it"},
		{name: "not restored, client gone", write: tiers("back up", "tell", "reply", "wipe", "read none"), verdict: Invalid},
		{name: "not read back", write: tiers("back up", "tell", "reply", "ok", "wipe"), verdict: Unknown, says: "n2 was wiped"},
		{name: "moves on from a lost write", write: tiers("wipe", "tell", "reply", "read none"), verdict: Valid},
		{name: "acknowledges a lost write", write: tiers("wipe", "tell", "reply", "ok", "read none"), verdict: Invalid},
		{name: "has not heard of the loss", write: tiers("wipe", "reply", "read none"), verdict: Invalid},
		{name: "no wipe to blame", write: tiers("feign wipe", "tell", "reply"), verdict: Invalid},
		{name: "never written", write: tiers("back up", "tell", "reply", "other ok"), verdict: Invalid, says: "no disk ever wrote"},
		{name: "no reply", write: tiers(), verdict: Unknown},
		{name: "bad read", write: tiers("read junk"), refused: "a list of values"},
		{name: "bad write", write: func(s *cutScript) { s.event("n1", "write", 1) }, refused: "a write needs"},
		{name: "bad store", write: func(s *cutScript) { s.event("n1", "store", 1) }, refused: "a store needs"},
		{name: "store of nothing", write: func(s *cutScript) { s.backUp("n1", 1) }, refused: "did not happen before"},
	})
}

func TestDurableRepliesAgreesWithOracle(t *testing.T) {
	againstCutOracle(t, DurableReplies(), func(r *rand.Rand, s *cutScript) Verdict {
		var writes, pending []int
		stores := map[int]int{}
		write := func(disk string) {
			w := s.diskWrite(disk, len(s.entries)+1, len(s.entries))
			writes = append(writes, w)
			if r.IntN(6) > 0 {
				stores[w] = s.backUp(disk, w+1)
			}
		}
		reply := func(node string) {
			if r.IntN(6) > 0 {
				s.pass("vault", node, "status")
			}
			s.event(node, "reply", nil)
		}
		write("n1")
		reply("n1")
		for range r.IntN(16) {
			switch node := cutNode(r); r.IntN(9) {
			case 0, 1:
				write(node)
			case 2, 3:
				reply(node)
			case 4:
				s.wipeDisk(node)
				s.pass(node, "vault", "restore")
			default:
				s.chatter(r, &pending, "request")
			}
		}
		// The disks end with all their writes, so the verdict rests on the replies.
		for _, w := range writes {
			s.operation(s.entries[w].Node, "read", nil, writes)
		}
		knows := s.closure(func(history.Entry) bool { return true }, nil)
		depends := s.closure(func(e history.Entry) bool { return e.Node != "vault" }, func(e history.Entry) bool { return e.F == "start" })
		for i, e := range s.entries {
			for _, w := range writes {
				// A disk is a log: to depend on a write is to depend on those before it.
				if e.F != "reply" || !slices.ContainsFunc(writes, func(later int) bool {
					return later >= w && s.entries[later].Node == s.entries[w].Node && depends[later][i]
				}) {
					continue
				}
				store, stored := stores[w]
				safe := stored && knows[store][i]
				for at, x := range s.entries {
					safe = safe || !stored && at > w && x.F == "start" && x.Node == s.entries[w].Node && knows[at][i]
				}
				if !safe {
					return Invalid
				}
			}
		}
		return Valid
	})
}

func BenchmarkDurableReplies(b *testing.B) {
	scaling(b, DurableReplies(), repeatedScript(func(s *cutScript, n int) {
		front, database := []string{"n1", "n2"}[n%2], []string{"n3", "n4"}[n/2%2]
		s.diskWrite(front, n+1, n)
		s.pass(front, database, "request")
		s.diskWrite(database, n+1, n)
		s.pass(database, front, "response")
		s.backUp(front, n+1)
		s.backUp(database, n+1)
		s.pass("vault", front, "status")
		s.event(front, "reply", "put")
		s.operation(front, "put", n, n)
	}))
}
