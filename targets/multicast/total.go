package multicast

import (
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
	"github.com/squall-chaos/squall/targets/internal/total"
)

// ordered is a member of a totally ordered group. The algorithm is in
// targets/internal/total, which the replicated store shares.
type ordered struct {
	member
	group *total.Group[history.Value]
}

func newOrdered(h targets.Host) *ordered {
	o := new(ordered)
	o.group = total.New(h, func(m total.Message[history.Value]) { o.deliver(m.Body) })
	o.group.Held = func(m total.Message[history.Value]) { o.hold(m.Body) }
	o.member = member{Host: h, send: o.group.Multicast}
	return o
}

// Receive passes every message to the group.
func (o *ordered) Receive(m targets.Message) { o.group.Receive(m) }
