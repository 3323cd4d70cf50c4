package kv

import (
	"fmt"

	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
	"github.com/squall-chaos/squall/targets/internal/total"
)

// replicated is a replicated state machine. Every operation, even a read, is
// multicast in total order, and every replica applies the same operations in
// the same order to its own copy. The replica that took an operation answers it.
type replicated struct {
	host    targets.Host
	group   *total.Group[command]
	state   machine
	waiting map[uint64]targets.Request // taken here, and not yet applied
}

// command is a client's operation on its way to the replicas.
type command struct {
	Request uint64        `json:"request"`
	F       string        `json:"f"`
	Key     history.Value `json:"key,omitempty"`
	Value   history.Value `json:"value,omitempty"`
}

func newReplicated(h targets.Host) *replicated {
	s := &replicated{host: h, state: machine{}, waiting: map[uint64]targets.Request{}}
	s.group = total.New(h, s.deliver)
	return s
}

func (s *replicated) Request(r targets.Request) {
	s.waiting[r.ID] = r
	s.group.Multicast(command{r.ID, r.F, r.Key, r.Value})
}

func (s *replicated) Receive(m targets.Message) { s.group.Receive(m) }

func (s *replicated) deliver(m total.Message[command]) {
	result, err := s.state.apply(m.Body)
	r, mine := s.waiting[m.Body.Request]
	if !mine {
		return
	}
	delete(s.waiting, r.ID)
	if err != nil {
		s.host.Refuse(r, err.Error())
		return
	}
	s.host.Reply(r, result)
}

// machine is the state: a value for each key.
type machine map[history.Value]history.Value

// apply is deterministic, and changes nothing when it returns an error.
func (m machine) apply(c command) (history.Value, error) {
	switch c.F {
	case "read":
		return m[c.Key], nil
	case "write":
		m[c.Key] = c.Value
		return c.Value, nil
	case "cas":
		var pair []history.Value
		if c.Value.Decode(&pair) != nil || len(pair) != 2 {
			return "", fmt.Errorf("a cas needs [old, new], not %s", c.Value)
		}
		if m[c.Key] != pair[0] {
			return "", fmt.Errorf("the value is %s, not %s", m[c.Key], pair[0])
		}
		m[c.Key] = pair[1]
		return c.Value, nil
	case "deposit", "interest": // an amount, or a percentage; both return the new balance
		var balance, n int
		if m[c.Key].Decode(&balance) != nil || c.Value.Decode(&n) != nil {
			return "", fmt.Errorf("%s needs whole numbers, not %s and %s", c.F, m[c.Key], c.Value)
		}
		if c.F == "interest" {
			n = balance * n / 100
		}
		m[c.Key] = history.V(balance + n)
		return m[c.Key], nil
	}
	return "", errNoSuch(c.F)
}
