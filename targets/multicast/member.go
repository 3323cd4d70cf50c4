package multicast

import (
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// member is the application above a multicast: it sends what clients give it,
// and keeps a log of what is delivered.
type member struct {
	targets.Host
	send func(value history.Value) // the algorithm's multicast
	log  []history.Value
}

// Request handles "multicast", which returns how many deliveries came before
// it, and "read", which returns them all.
func (m *member) Request(r targets.Request) {
	switch r.F {
	case "multicast":
		before := len(m.log)
		m.Record("multicast", r.Value)
		m.send(r.Value)
		m.Reply(r, before)
	case "read":
		m.Reply(r, append([]history.Value{}, m.log...))
	default:
		m.Refuse(r, "a multicast group has no operation "+r.F)
	}
}

func (m *member) deliver(value history.Value) {
	m.Record("deliver", value)
	m.log = append(m.log, value)
}

// hold notes that a message has arrived but may not be delivered yet.
func (m *member) hold(value history.Value) { m.Record("hold", value) }
