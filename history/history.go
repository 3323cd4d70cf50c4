// Package history holds what happened in a test: the clients' operations, the
// nemesis's faults and the nodes' events. It reads and writes them in Squall's
// JSON Lines format and in the formats of other tools.
package history

import (
	"fmt"
	"iter"
	"time"

	"github.com/squall-chaos/squall/clock"
)

// Type is the role of an entry.
type Type uint8

// An operation is an Invoke followed by at most one of OK (it happened), Fail
// (it did not) and Info (it may happen at any later time, or never). An Event
// is something that a node did.
const (
	Invoke Type = iota + 1
	OK
	Fail
	Info
	Event
)

var typeNames = [...]string{"", "invoke", "ok", "fail", "info", "event"}

func (t Type) String() string { return typeNames[t] }

// Nemesis is the Process of entries that record faults and the phases of a run.
const Nemesis = -1

// Entry is one line of a history. Among operations, file order is real-time
// order. One node's events are in file order; across nodes it means nothing.
type Entry struct {
	Type    Type
	Process int           // the client process, or Nemesis; unused by events
	F       string        // what was done: read, cas, send, enter, ...
	Key     Value         // the key operated on, if any
	Value   Value         // the argument or the result
	Node    string        // where it happened, if known
	Time    time.Duration // since the run began; never used for ordering
	Error   string        // why an operation failed or is unknown
	Final   bool          // a read made after healing

	Msg     string        // pairs a send with its receives
	To      string        // where a send went
	Lamport clock.Lamport // zero when unstamped
	Vector  clock.Vector  // zero when unstamped

	Extra Value // an object of the fields that this format does not know
	Line  int   // the line in the source file, or zero
}

// History is a sequence of entries, indexed from 0. The zero value is empty.
type History struct {
	// Name is the file that the history came from, for messages.
	Name string
	// Nodes lists the cluster where the header does. A node that recorded
	// nothing appears only here.
	Nodes []string

	// Entries are stored in chunks, so that growing never copies them, and
	// without the fields that most operations lack.
	chunks [][]stored
	length int
	spare  []detail
}

const chunkSize = 1024

type stored struct {
	f, node    string
	key, value Value
	time       time.Duration
	process    int
	detail     *detail
	line       int32
	typ        Type
	final      bool
}

type detail struct {
	err, msg, to string
	extra        Value
	lamport      clock.Lamport
	vector       clock.Vector
}

// Of returns the history of the given entries.
func Of(entries ...Entry) *History {
	h := new(History)
	for _, e := range entries {
		h.Append(e)
	}
	return h
}

// Len returns the number of entries.
func (h *History) Len() int { return h.length }

// Append adds e at the end.
func (h *History) Append(e Entry) {
	s := stored{e.F, e.Node, e.Key, e.Value, e.Time, e.Process, nil, int32(e.Line), e.Type, e.Final}
	if e.Error != "" || e.Msg != "" || e.To != "" || e.Extra != "" || e.Lamport != 0 || !e.Vector.IsZero() {
		if len(h.spare) == 0 {
			h.spare = make([]detail, 64)
		}
		s.detail, h.spare = &h.spare[0], h.spare[1:]
		*s.detail = detail{e.Error, e.Msg, e.To, e.Extra, e.Lamport, e.Vector}
	}
	switch {
	case h.length == 0:
		h.chunks = append(h.chunks, nil) // short histories stay small
	case h.length%chunkSize == 0:
		h.chunks = append(h.chunks, make([]stored, 0, chunkSize))
	}
	last := &h.chunks[len(h.chunks)-1]
	*last = append(*last, s)
	h.length++
}

// At returns entry i.
func (h *History) At(i int) Entry {
	s := &h.chunks[i/chunkSize][i%chunkSize]
	e := Entry{
		Type: s.typ, Process: s.process, F: s.f, Key: s.key, Value: s.value,
		Node: s.node, Time: s.time, Final: s.final, Line: int(s.line),
	}
	if d := s.detail; d != nil {
		e.Error, e.Msg, e.To, e.Extra, e.Lamport, e.Vector = d.err, d.msg, d.to, d.extra, d.lamport, d.vector
	}
	return e
}

// All yields each entry with its index.
func (h *History) All() iter.Seq2[int, Entry] {
	return func(yield func(int, Entry) bool) {
		for i := range h.length {
			if !yield(i, h.At(i)) {
				return
			}
		}
	}
}

// Errorf returns an error that says where entry i came from and what is wrong
// with it.
func (h *History) Errorf(i int, format string, args ...any) error {
	cause := fmt.Errorf(format, args...)
	if line := h.At(i).Line; line > 0 {
		return fmt.Errorf("%s:%d: %w", h.Name, line, cause)
	}
	return fmt.Errorf("history entry %d: %w", i, cause)
}
