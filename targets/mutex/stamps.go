package mutex

import (
	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// stamped is a message of the two algorithms that order requests by Lamport time.
type stamped struct {
	Sent    clock.Lamport `json:"sent"`
	Request clock.Stamp   `json:"request"` // the one that the message is about
}

// lamportClock stamps one node's requests and messages.
type lamportClock struct {
	node string
	now  clock.Lamport
	// advance is how a received time moves the clock.
	advance func(now, sent clock.Lamport) clock.Lamport
}

func newClock(h targets.Host) lamportClock {
	return lamportClock{node: h.Self(), advance: clock.Lamport.Receive}
}

func (c *lamportClock) newRequest() stamped {
	c.now = c.now.Tick()
	return stamped{c.now, clock.Stamp{Time: c.now, Node: c.node}}
}

func (c *lamportClock) about(request clock.Stamp) stamped {
	c.now = c.now.Tick()
	return stamped{c.now, request}
}

func (c *lamportClock) open(m targets.Message) stamped {
	var body stamped
	m.Decode(&body)
	c.now = c.advance(c.now, body.Sent)
	return body
}
