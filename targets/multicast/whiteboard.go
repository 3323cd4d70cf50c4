package multicast

import (
	"slices"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// checkpointEvery is how many strokes lie between two saved pictures.
const checkpointEvery = 16

// whiteboard reaches a total order without waiting for it. A node paints each
// stroke at once; when one arrives that belongs earlier, it goes back to a
// checkpoint and paints again in the order of the stamps.
type whiteboard struct {
	targets.Host
	clock       clock.Lamport
	strokes     []stroke // in order of stamp
	picture     picture
	checkpoints []picture // number i shows the first i × checkpointEvery strokes

	late func(at int) // what a stroke that belongs before the last one calls for
}

type stroke struct {
	Stamp clock.Stamp `json:"stamp"`
	From  int         `json:"from"`
	To    int         `json:"to"`
	Ink   uint32      `json:"ink"`
}

// picture is a row of cells. Ink mixes with what lies under it, so the order of
// two strokes shows however many more cover them.
type picture [16]uint32

func (p *picture) paint(s stroke) {
	for cell := max(s.From, 0); cell <= min(s.To, len(p)-1); cell++ {
		p[cell] = (p[cell]*31 + s.Ink) % (1 << 24)
	}
}

func newWhiteboard(h targets.Host) *whiteboard {
	w := &whiteboard{Host: h, checkpoints: []picture{{}}}
	w.late = w.redraw
	return w
}

// Request handles "draw" and "read".
func (w *whiteboard) Request(r targets.Request) {
	switch r.F {
	case "draw":
		var s stroke
		r.Decode(&s)
		w.clock = w.clock.Tick()
		s.Stamp = clock.Stamp{Time: w.clock, Node: w.Self()}
		w.add(s)
		targets.Broadcast(w, "stroke", s)
		w.Reply(r, r.Value)
	case "read":
		w.Reply(r, w.picture)
	default:
		w.Refuse(r, "a whiteboard has no operation "+r.F)
	}
}

// Receive adds a peer's stroke.
func (w *whiteboard) Receive(m targets.Message) {
	var s stroke
	m.Decode(&s)
	w.clock = w.clock.Receive(s.Stamp.Time)
	w.add(s)
}

func (w *whiteboard) add(s stroke) {
	at, _ := slices.BinarySearchFunc(w.strokes, s, func(a, b stroke) int { return a.Stamp.Compare(b.Stamp) })
	w.strokes = slices.Insert(w.strokes, at, s)
	if at < len(w.strokes)-1 {
		w.late(at)
	} else {
		w.paintFrom(at)
	}
}

func (w *whiteboard) redraw(at int) {
	w.Record("redraw", w.strokes[at].Stamp)
	last := at / checkpointEvery
	w.picture, w.checkpoints = w.checkpoints[last], w.checkpoints[:last+1]
	w.paintFrom(last * checkpointEvery)
}

func (w *whiteboard) paintFrom(first int) {
	for i := first; i < len(w.strokes); i++ {
		w.picture.paint(w.strokes[i])
		if (i+1)%checkpointEvery == 0 {
			w.checkpoints = append(w.checkpoints, w.picture)
		}
	}
}
