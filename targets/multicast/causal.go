package multicast

import (
	"slices"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// causal is causally ordered multicast. Its vector counts the multicasts of each
// node that have been delivered here, so a message's vector lists its causes.
type causal struct {
	member
	delivered clock.Vector
	held      []vectored

	ready func(m vectored) bool
}

type vectored struct {
	From   string        `json:"from"`
	Vector clock.Vector  `json:"vector"`
	Value  history.Value `json:"value"`
}

func newCausal(h targets.Host) *causal {
	c := new(causal)
	c.member = member{Host: h, send: c.multicast}
	c.ready = func(m vectored) bool { return c.nextFromSender(m) && c.hasOtherCauses(m) }
	return c
}

func (c *causal) multicast(value history.Value) {
	c.delivered = c.delivered.Tick(c.Self())
	c.deliver(value)
	targets.Broadcast(c, "data", vectored{c.Self(), c.delivered, value})
}

// Receive delivers a message once it is ready, and then all that waited for it.
func (c *causal) Receive(in targets.Message) {
	var m vectored
	in.Decode(&m)
	c.held = append(c.held, m)
	if !c.ready(m) {
		c.hold(m.Value)
		return
	}
	for i := len(c.held) - 1; i >= 0; i = slices.IndexFunc(c.held, c.ready) {
		c.delivered = c.delivered.Tick(c.held[i].From)
		c.deliver(c.held[i].Value)
		c.held = slices.Delete(c.held, i, i+1)
	}
}

func (c *causal) nextFromSender(m vectored) bool {
	return m.Vector.Get(m.From) == c.delivered.Get(m.From)+1
}

func (c *causal) hasOtherCauses(m vectored) bool {
	for node, count := range m.Vector.All() {
		if node != m.From && count > c.delivered.Get(node) {
			return false
		}
	}
	return true
}
