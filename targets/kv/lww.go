package kv

import (
	"cmp"

	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// lww is a replica under "last write wins": it stamps each write with its wall
// clock, sends it to the others, and keeps the write with the latest stamp.
// That is the write that really came last only if the clocks agree.
type lww struct {
	host   targets.Host
	latest map[history.Value]timed
	// wins decides whether a write that has arrived displaces the one held.
	wins func(arrived, held timed) bool
}

// timed is one write, with when and where it was taken.
type timed struct {
	Key   history.Value `json:"key"`
	Value history.Value `json:"value"`
	Time  int64         `json:"time"` // nanoseconds since 1970
	Node  string        `json:"node"` // breaks ties
}

func newLWW(h targets.Host) *lww {
	return &lww{host: h, latest: map[history.Value]timed{}, wins: func(arrived, held timed) bool {
		return cmp.Or(cmp.Compare(arrived.Time, held.Time), cmp.Compare(arrived.Node, held.Node)) > 0
	}}
}

func (s *lww) Request(r targets.Request) {
	switch r.F {
	case "get":
		result := got{Values: []history.Value{}}
		if w, written := s.latest[r.Key]; written {
			result.Values = append(result.Values, w.Value)
		}
		s.host.Reply(r, result)
	case "put":
		var p put
		r.Decode(&p)
		w := timed{r.Key, p.Value, s.host.Now().UnixNano(), s.host.Self()}
		s.merge(w)
		targets.Broadcast(s.host, "write", w)
		s.host.Reply(r, p)
	default:
		refuse(s.host, r)
	}
}

func (s *lww) Receive(m targets.Message) {
	var w timed
	m.Decode(&w)
	s.merge(w)
}

func (s *lww) merge(w timed) {
	if held, written := s.latest[w.Key]; !written || s.wins(w, held) {
		s.latest[w.Key] = w
	}
}
