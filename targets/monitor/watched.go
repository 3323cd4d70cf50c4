package monitor

import (
	"slices"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// work is the application's message. Its receiver passes it on Hops more times.
type work struct {
	Hops  int           `json:"hops"`
	Stamp clock.Lamport `json:"stamp"`
}

// event names the send or the receive of one piece of work.
type event struct {
	F   string `json:"f"`
	Msg string `json:"msg"`
}

// notice tells the observer of an event.
type notice struct {
	Event event         `json:"event"`
	Stamp clock.Lamport `json:"stamp"`
}

// watched is the application on one node.
type watched struct {
	h   targets.Host
	now clock.Lamport
	// floor is the least stamp that an event may get at this moment.
	floor func() clock.Lamport
}

func (w *watched) Request(r targets.Request) {
	if r.F != "work" {
		w.h.Refuse(r, "the only operation is work")
		return
	}
	var hops int
	r.Decode(&hops)
	w.send(hops)
	w.h.Reply(r, hops)
}

func (w *watched) send(hops int) {
	w.now = max(w.now.Tick(), w.floor())
	peers := w.h.Peers()
	msg := w.h.Send(peers[w.h.Rand().IntN(len(peers))], "work", work{hops, w.now})
	w.notify(event{"send", msg})
}

func (w *watched) receive(m targets.Message) {
	var job work
	m.Decode(&job)
	w.now = max(w.now.Receive(job.Stamp), w.floor())
	w.notify(event{"receive", m.ID})
	if job.Hops > 0 {
		w.send(job.Hops - 1)
	}
}

func (w *watched) notify(e event) { w.h.Send(w.h.Nodes()[0], "notice", notice{e, w.now}) }

// backlog holds the notices that the observer has not taken yet, in stamp order.
// Events with one stamp are concurrent, so their order does not matter.
type backlog []notice

func (b *backlog) add(n notice) {
	at := len(*b)
	for at > 0 && (*b)[at-1].Stamp > n.Stamp {
		at--
	}
	*b = slices.Insert(*b, at, n)
}

// take observes every event stamped up to limit.
func (b *backlog) take(h targets.Host, limit clock.Lamport) {
	for len(*b) > 0 && (*b)[0].Stamp <= limit {
		h.Record("observe", (*b)[0].Event)
		*b = (*b)[1:]
	}
}
