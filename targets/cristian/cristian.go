package cristian

import (
	"time"

	"github.com/squall-chaos/squall/targets"
)

// patience is how long a node waits for the server, a little under a client's timeout.
const patience = 900 * time.Millisecond

type node struct {
	h      targets.Host
	offset time.Duration // what to add to the wall clock
	asked  map[uint64]exchange
	// estimate returns what the server's clock reads by the time its answer arrives.
	estimate func(server time.Time, roundTrip time.Duration) time.Time
}

// exchange is a question to the server that has no answer yet.
type exchange struct {
	request targets.Request
	sent    time.Duration // on the monotonic clock, which no skew moves
	stop    func()
}

type answer struct {
	ID    uint64 `json:"id"`
	Clock int64  `json:"clock"` // microseconds since 1970
}

func newNode(h targets.Host) *node {
	return &node{h: h, asked: map[uint64]exchange{}, estimate: halfway}
}

// halfway supposes that the server read its clock in the middle of the round
// trip. It did so at some point of it, so the error is at most half.
func halfway(server time.Time, roundTrip time.Duration) time.Time { return server.Add(roundTrip / 2) }

// now reads the corrected clock.
func (n *node) now() time.Time { return n.h.Now().Add(n.offset) }

func (n *node) Request(r targets.Request) {
	server := n.h.Nodes()[0]
	if r.F != "sync" || n.h.Self() == server {
		n.h.Refuse(r, "the only operation is sync, on any node but the server")
		return
	}
	n.h.Send(server, "ask", r.ID)
	n.asked[r.ID] = exchange{r, n.h.Elapsed(), n.h.After(patience, func() {
		delete(n.asked, r.ID)
		n.h.Refuse(r, "the server did not answer")
	})}
}

func (n *node) Receive(m targets.Message) {
	switch m.Kind {
	case "ask":
		var id uint64
		m.Decode(&id)
		n.h.Send(m.From, "time", answer{id, n.now().UnixMicro()})
	case "time":
		var a answer
		m.Decode(&a)
		x, ok := n.asked[a.ID]
		if !ok {
			return // a copy, or too late
		}
		delete(n.asked, a.ID)
		x.stop()
		n.offset = n.estimate(time.UnixMicro(a.Clock), n.h.Elapsed()-x.sent).Sub(n.h.Now())
		n.h.Record("adjust", n.now().UnixMicro())
		n.h.Reply(x.request, n.offset.String())
	}
}
