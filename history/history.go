// Package history holds what happened in a test: the clients' operations, the
// nemesis's faults and the nodes' events. It reads and writes them in Squall's
// JSON Lines format and in the formats of other tools.
package history

import (
	"cmp"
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

	// Extra is an object of the fields that this format does not know. It also
	// holds a stamp that a file gives as zero, to tell it from no stamp.
	Extra Value
	Line  int // the line in the source file, or zero
}

// History is a sequence of entries, indexed from 0. The zero value is empty.
type History struct {
	// Name is the file that the history came from, for messages.
	Name string
	// Nodes lists the cluster where the header does. A node that recorded
	// nothing appears only here.
	Nodes []string
	// Truncated says that the file had lost its end, as after a crash.
	Truncated bool
	// Warnings say what a reader passed over, each with its file and line.
	Warnings []string

	// Entries are stored in chunks, so that growing never copies them, and
	// without the fields that most operations lack or that many share.
	chunks  [][]stored
	length  int
	calls   int // invocations appended, to size their list by
	spare   []detail
	labels  []label
	labelOf map[label]uint32
	guesses [256]uint32
}

const chunkSize = 1024

// stored takes 64 bytes.
type stored struct {
	key, value Value
	time       time.Duration
	process    int
	detail     *detail
	line       int32
	label      uint32 // index in labels
}

type label struct {
	f, node, file string
	typ           Type
	final         bool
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
func (h *History) Append(e Entry) { h.append(&e, "") }

// append adds an entry that was read from file.
func (h *History) append(e *Entry, file string) {
	switch {
	case h.length == 0:
		h.chunks = append(h.chunks, nil) // short histories stay small
	case h.length%chunkSize == 0:
		h.chunks = append(h.chunks, make([]stored, 0, chunkSize))
	}
	last := &h.chunks[len(h.chunks)-1]
	*last = append(*last, stored{})
	h.store(&(*last)[len(*last)-1], e, file)
	h.length++
	if e.Type == Invoke {
		h.calls++
	}
}

// Set replaces entry i.
func (h *History) Set(i int, e Entry) {
	s := h.stored(i)
	h.store(s, &e, h.labels[s.label].file)
}

func (h *History) store(s *stored, e *Entry, file string) {
	s.key, s.value, s.time, s.process, s.line = e.Key, e.Value, e.Time, e.Process, int32(e.Line)
	s.label = h.intern(label{e.F, e.Node, file, e.Type, e.Final})
	if e.Error == "" && e.Msg == "" && e.To == "" && e.Extra == "" && e.Lamport == 0 && e.Vector.IsZero() {
		s.detail = nil
		return
	}
	if s.detail == nil {
		if len(h.spare) == 0 {
			h.spare = make([]detail, 64)
		}
		s.detail, h.spare = &h.spare[0], h.spare[1:]
	}
	*s.detail = detail{e.Error, e.Msg, e.To, e.Extra, e.Lamport, e.Vector}
}

// intern returns l's index in labels.
func (h *History) intern(l label) uint32 {
	// Most histories have a handful of labels, which a guess finds faster than the map.
	guess := &h.guesses[(len(l.f)*8+int(l.typ)+lastByte(l.node)*41)%len(h.guesses)]
	if int(*guess) < len(h.labels) && h.labels[*guess] == l {
		return *guess
	}
	at, known := h.labelOf[l]
	if !known {
		if h.labelOf == nil {
			h.labelOf = map[label]uint32{}
		}
		at = uint32(len(h.labels))
		h.labels, h.labelOf[l] = append(h.labels, l), at
	}
	*guess = at
	return at
}

func lastByte(s string) int {
	if s == "" {
		return 0
	}
	return int(s[len(s)-1])
}

func (h *History) stored(i int) *stored { return &h.chunks[uint(i)/chunkSize][uint(i)%chunkSize] }

// At returns entry i.
func (h *History) At(i int) (e Entry) {
	s := h.stored(i)
	l := &h.labels[s.label]
	e.Type, e.F, e.Node, e.Final = l.typ, l.f, l.node, l.final
	e.Process, e.Key, e.Value, e.Time, e.Line = s.process, s.key, s.value, s.time, int(s.line)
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
	if s := h.stored(i); s.line > 0 {
		return fmt.Errorf("%s:%d: %w", cmp.Or(h.labels[s.label].file, h.Name), s.line, cause)
	}
	return fmt.Errorf("history entry %d: %w", i, cause)
}
