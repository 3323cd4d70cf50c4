package multicast

import (
	"time"

	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

const (
	resendAfter = 100 * time.Millisecond
	resendLimit = 64 // messages to one peer at one time
)

// fifo is reliable FIFO multicast over a network that loses, repeats and
// reorders. A sender numbers its messages and sends them until they are
// acknowledged; a receiver delivers each sender's by number.
type fifo struct {
	member
	sent      []numbered
	acked     map[string]int // how many of sent each peer has delivered
	resending bool

	delivered map[string]int // how many from each peer
	early     map[origin]history.Value

	duplicate func(m numbered) // what becomes of a message delivered before
}

type numbered struct {
	Number int           `json:"number"` // from 0
	Value  history.Value `json:"value"`
}

type origin struct {
	sender string
	number int
}

func newFIFO(h targets.Host) *fifo {
	f := &fifo{acked: map[string]int{}, delivered: map[string]int{}, early: map[origin]history.Value{}}
	f.member, f.duplicate = member{Host: h, send: f.multicast}, func(numbered) {}
	return f
}

func (f *fifo) multicast(value history.Value) {
	m := numbered{len(f.sent), value}
	f.sent = append(f.sent, m)
	f.deliver(value)
	targets.Broadcast(f, "data", m)
	f.resendLater()
}

// Receive handles data and acknowledgements.
func (f *fifo) Receive(in targets.Message) {
	if in.Kind == "ack" {
		var count int
		in.Decode(&count)
		f.acked[in.From] = max(f.acked[in.From], count)
		return
	}
	var m numbered
	in.Decode(&m)
	switch next := f.delivered[in.From]; {
	case m.Number < next:
		f.duplicate(m)
	case m.Number > next:
		f.early[origin{in.From, m.Number}] = m.Value
		f.hold(m.Value)
	default:
		for value, ready := m.Value, true; ready; value, ready = f.early[origin{in.From, next}] {
			f.deliver(value)
			delete(f.early, origin{in.From, next})
			next++
		}
		f.delivered[in.From] = next
	}
	f.Send(in.From, "ack", f.delivered[in.From])
}

// resendLater sends again, in a while, whatever has been sent by now and is
// still unacknowledged then.
func (f *fifo) resendLater() {
	if f.resending {
		return
	}
	f.resending = true
	due := len(f.sent)
	f.After(resendAfter, func() {
		f.resending = false
		for _, peer := range f.Peers() {
			for n := f.acked[peer]; n < min(due, f.acked[peer]+resendLimit); n++ {
				f.Send(peer, "data", f.sent[n])
			}
			if f.acked[peer] < len(f.sent) {
				f.resendLater()
			}
		}
	})
}
