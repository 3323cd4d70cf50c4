package checkers

import (
	"context"
	"slices"

	"github.com/squall-chaos/squall/history"
)

// DurableReplies checks that when a reply leaves, the backups hold every write
// that happened before it, and that the disks still hold those writes at the end.
//
// A node records "start" whenever it begins with an empty disk, and "write" with
// {"number": 7, "value": v} for each write. A node that keeps backups records
// "store" with {"disk": "n1", "first": 5, "last": 7}, and that must happen before
// any "reply" that depends on those writes. What such a node sends carries no
// dependency: it is news of the backups, and no part of the application.
//
// A wipe destroys the writes that had not been stored. A reply that comes after
// the disk's next start may go without them, unless it acknowledges one: the final
// "read" of a disk lists its values, and must have each one written there that a
// "put" acknowledged.
func DurableReplies() Checker { return Checker{Property: "durable-replies", Judge: judgeDurable} }

// dependencies follows, for each node, how many writes of each disk its state rests on.
type dependencies struct {
	*backupLog
	seen    [][]int32 // by lane, then by disk
	carried []int32   // a copy of the sender's row for each send, at its place in rows
	rows    []int32   // by history index
	// safe counts the writes that each node is known to be free to depend on. It
	// only grows, which keeps the check linear.
	safe [][]int32
}

func judgeDurable(ctx context.Context, in *Input) (Finding, error) {
	log, err := readBackups(ctx, in)
	if err != nil {
		return Finding{}, err
	}
	g, lanes := log.g, len(log.g.Lanes)
	d := &dependencies{backupLog: log, rows: make([]int32, log.h.Len())}
	for range lanes {
		d.seen, d.safe = append(d.seen, make([]int32, lanes)), append(d.safe, make([]int32, lanes))
	}
	d.carried = make([]int32, 0, log.sends*lanes)
	written := make([]int32, lanes)
	replies, acrossDisks := 0, 0
	for n, i := range g.Order {
		if n%4096 == 0 && ctx.Err() != nil {
			return Finding{}, ctx.Err()
		}
		lane := g.Lane(i)
		if log.keepsBackups[lane] {
			continue
		}
		seen := d.seen[lane]
		switch log.h.At(i).F {
		case "start":
			if log.wiped[lane] {
				clear(seen)
			}
		case "write":
			written[lane]++
			seen[lane] = written[lane]
		case "send":
			d.rows[i] = int32(len(d.carried) / lanes)
			d.carried = append(d.carried, seen...)
		case "receive":
			for disk, count := range d.carriedTo(i) {
				seen[disk] = max(seen[disk], count)
			}
		case "reply":
			disks := 0
			for disk, count := range seen {
				for safe := &d.safe[lane][disk]; *safe < count; *safe++ {
					w := &log.writes[disk][*safe]
					if !log.settled(w, i) {
						return d.premature(w, *safe, i), nil
					}
					w.neededBy = i
				}
				disks += int(min(count, 1))
			}
			replies += min(disks, 1)
			if disks > 1 {
				acrossDisks++
			}
		}
	}
	f, afterWipe, err := log.judgeFinalReads(ctx, in)
	switch {
	case err != nil || f.Verdict == Invalid:
		return f, err
	case replies == 0:
		return unknown("No reply depended on a write."), nil
	case f.Verdict == Valid:
		f.Exercised = map[string]int{
			"replies": replies, "replies that depend on several disks": acrossDisks, "wiped disks read back": afterWipe,
		}
	}
	return f, nil
}

// carriedTo returns the dependencies that event i brings to its node, if any.
func (d *dependencies) carriedTo(i int) []int32 {
	send, lanes := d.g.Source(i), len(d.seen)
	if send < 0 || d.keepsBackups[d.g.Lane(send)] {
		return nil
	}
	return d.carried[int(d.rows[send])*lanes:][:lanes]
}

// premature explains that a reply left without w, the disk's write at this place.
func (d *dependencies) premature(w *diskWrite, place int32, reply int) Finding {
	disk := d.g.Lane(w.at)
	figure := &Figure{Kind: Chain, Culprit: reply, Notes: map[int]string{w.at: "writes " + w.value.String(), reply: "replies"}}
	witness := []int{reply}
	// Walk back by the first message that brought each node the dependency.
	for at := reply; d.g.Lane(at) != disk; {
		lane := d.g.Lanes[d.g.Lane(at)]
		receive := lane[slices.IndexFunc(lane, func(i int) bool {
			carried := d.carriedTo(i)
			return carried != nil && d.g.Before(i, at) && carried[disk] > place
		})]
		at = d.g.Source(receive)
		witness = append(witness, receive, at)
		figure.Arrows = append(figure.Arrows, [2]int{at, receive})
		figure.Notes[at], figure.Notes[receive] = "passes on what it knows", "now depends on the write"
	}
	witness = append(witness, w.at)
	slices.Reverse(witness)
	fate := "the backups never stored it"
	if w.store >= 0 {
		fate = "it could not know that " + d.h.At(w.store).Node + " had backed it up"
		witness, figure.Notes[w.store] = append(witness, w.store), "stores it, not before the reply"
	}
	f := invalid(witness, "%s sent a reply that depends on %s's write of %s, but %s.",
		d.h.At(reply).Node, d.g.Nodes[disk], w.value, fate)
	f.Figure = figure
	return f
}

// judgeFinalReads checks the disks themselves, and counts the wiped ones that were read.
func (l *backupLog) judgeFinalReads(ctx context.Context, in *Input) (f Finding, afterWipe int, err error) {
	ops, err := in.Ops()
	if err != nil {
		return Finding{}, 0, err
	}
	acknowledged := make(map[history.Value]int, len(ops)) // to the put's completion
	var reads []history.Op
	for _, op := range ops {
		switch call := l.h.At(op.Call); {
		case op.Outcome != history.OK:
		case call.F == "put":
			acknowledged[call.Value] = op.Return
		case call.F == "read" && isFinal(l.h, op):
			reads = append(reads, op)
		}
	}
	if put := l.unwritten(acknowledged); put >= 0 {
		return invalid([]int{put}, "A put was acknowledged, but no disk ever wrote its value."), 0, nil
	}
	read := make([]bool, len(l.writes))
	for _, op := range reads {
		disk := slices.Index(l.g.Nodes, nodeAsked(l.h, op))
		var values []history.Value
		if l.h.At(op.Return).Value.Decode(&values) != nil || disk < 0 {
			return Finding{}, 0, l.h.Errorf(op.Return, "a final read needs a node that has events, and a list of values")
		}
		if ctx.Err() != nil {
			return Finding{}, 0, ctx.Err()
		}
		held := make(map[history.Value]bool, len(values))
		for _, v := range values {
			held[v] = true
		}
		for _, w := range l.writes[disk] {
			if held[w.value] {
				continue
			}
			if put, ok := acknowledged[w.value]; ok && put < op.Call {
				return l.gone(w, put, op.Return), 0, nil
			}
			// Unless the system was quiet, the write may have come after the read.
			if in.Complete && w.neededBy >= 0 && w.store >= 0 {
				return l.gone(w, w.neededBy, op.Return), 0, nil
			}
		}
		read[disk] = true
	}
	for disk, wiped := range l.wiped {
		if wiped && !read[disk] && len(l.writes[disk]) > 0 {
			return unknown("%s was wiped, and no final read shows what its disk holds.", l.g.Nodes[disk]), 0, nil
		}
		if wiped && read[disk] {
			afterWipe++
		}
	}
	return valid("No reply left before the backups held the writes that it depends on, and none of those was lost."), afterWipe, nil
}

// unwritten returns the first acknowledgement of a value that no disk wrote, or -1.
func (l *backupLog) unwritten(acknowledged map[history.Value]int) int {
	written := make([]bool, l.h.Len())
	for _, writes := range l.writes {
		for _, w := range writes {
			if put, ok := acknowledged[w.value]; ok {
				written[put] = true
			}
		}
	}
	first := -1
	for _, put := range acknowledged {
		if !written[put] && (first < 0 || put < first) {
			first = put
		}
	}
	return first
}

func (l *backupLog) gone(w diskWrite, reply, read int) Finding {
	f := invalid([]int{w.at, reply, read}, "A reply depended on %s's write of %s, but the final read of that disk lacks it.",
		l.h.At(w.at).Node, w.value)
	f.Figure = &Figure{
		Kind: Versions, Culprit: read, Arrows: [][2]int{{w.at, reply}},
		Notes: map[int]string{w.at: "writes " + w.value.String(), reply: "a reply that depends on it", read: "final read, without it"},
	}
	return f
}
