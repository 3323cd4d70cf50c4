package checkers

import (
	"context"
	"fmt"
	"slices"

	"github.com/squall-chaos/squall/history"
)

// ConsistentCut checks that every finished snapshot is a consistent cut, and that
// its channels hold exactly the messages sent inside the cut and received outside.
//
// Only messages of the kind "transfer" count. Each node's "record" event, whose
// value names a snapshot, is its edge of the cut. Any node publishes the result in
// a "snapshot" event:
//
//	{"id": 7, "nodes": {"n1": 28, "n2": 30}, "channels": [{"msg": "n1.5", "tokens": 2}]}
//
// The verdict is unknown if the system went quiet with a snapshot unfinished.
func ConsistentCut() Checker { return Checker{Property: "consistent-cut", Judge: judgeSnapshotCuts} }

// globalState is the value of a "snapshot" event.
type globalState struct {
	ID       history.Value    `json:"id"`
	Nodes    map[string]int32 `json:"nodes"`
	Channels []struct {
		Msg    string `json:"msg"`
		Tokens int32  `json:"tokens"`
	} `json:"channels"`
}

func readGlobalState(h *history.History, i int) (globalState, error) {
	var s globalState
	if err := h.At(i).Value.Decode(&s); err != nil {
		return s, h.Errorf(i, "a snapshot needs an id, the tokens of its nodes, and its channels: %w", err)
	}
	if s.ID == "" {
		return s, h.Errorf(i, "a snapshot needs an id")
	}
	return s, nil
}

const noSnapshot = "No snapshot was finished."

// cutEdge is what one node had done when it recorded its state.
type cutEdge struct {
	record  int
	again   int     // a second record for the same snapshot, or -1
	balance int     // messages sent, less messages received
	newest  []int32 // for each lane, the receive of the latest message from it, or -1
}

func judgeSnapshotCuts(ctx context.Context, in *Input) (Finding, error) {
	t, err := traceApp(ctx, in, "transfer")
	if err != nil {
		return Finding{}, err
	}
	edges, snapshots, err := cutEdges(ctx, t)
	if err != nil {
		return Finding{}, err
	}
	if len(snapshots) == 0 {
		return unknown(noSnapshot), nil
	}
	caught, finished := 0, make(map[history.Value]bool, len(snapshots))
	for _, at := range snapshots {
		if ctx.Err() != nil {
			return Finding{}, ctx.Err()
		}
		state, err := readGlobalState(t.h, at)
		if err != nil {
			return Finding{}, err
		}
		cut := snapshotCut{t, at, state, edges[state.ID]}
		for _, check := range []func() *Finding{cut.checkEdges, cut.checkCauses, cut.checkChannels} {
			if f := check(); f != nil {
				return *f, nil
			}
		}
		caught += len(state.Channels)
		finished[state.ID] = true
	}
	if len(t.sends) == 0 {
		return unknown("No transfer was sent, so any cut would do."), nil
	}
	if left := len(edges) - len(finished); left > 0 && in.Complete {
		return unknown("The system went quiet with %d of its %d snapshots unfinished.", left, len(edges)), nil
	}
	f := valid("Every finished snapshot is a consistent cut, with exactly the messages that were in flight.")
	f.Exercised = map[string]int{"snapshots": len(snapshots), "messages caught in flight": caught}
	return f, nil
}

// cutEdges returns each snapshot's edges by lane, and the "snapshot" events.
func cutEdges(ctx context.Context, t *appTraffic) (edges map[history.Value][]*cutEdge, snapshots []int, err error) {
	g := t.g
	edges = map[history.Value][]*cutEdge{}
	running := make([]cutEdge, len(g.Nodes))
	for lane := range running {
		running[lane].newest = slices.Repeat([]int32{-1}, len(g.Nodes))
	}
	err = eachEvent(ctx, t.h, func(i int, e *history.Entry) error {
		lane := g.Lane(i)
		now := &running[lane]
		switch {
		case e.F == "snapshot":
			snapshots = append(snapshots, i)
		case e.F == "record":
			if edges[e.Value] == nil {
				edges[e.Value] = make([]*cutEdge, len(g.Nodes))
			}
			if edge := edges[e.Value][lane]; edge != nil {
				edge.again = i
				break
			}
			edges[e.Value][lane] = &cutEdge{i, -1, now.balance, slices.Clone(now.newest)}
		case !t.has(i):
		case e.F == "send":
			now.balance++
		default:
			now.balance--
			// One node's events are in file order, so the later send has the higher index.
			if newest := &now.newest[g.Lane(g.Source(i))]; *newest < 0 || g.Source(int(*newest)) < g.Source(i) {
				*newest = int32(i)
			}
		}
		return nil
	})
	return edges, snapshots, err
}

// snapshotCut is one published snapshot beside what the nodes really did. Each
// of its checks relies on the one before.
type snapshotCut struct {
	*appTraffic
	at    int
	state globalState
	edges []*cutEdge
}

// edge returns the record event on the node of event i.
func (c snapshotCut) edge(i int) int { return c.edges[c.g.Lane(i)].record }

func (c snapshotCut) inside(i int) bool { return i >= 0 && i < c.edge(i) }

// checkEdges requires that every node recorded, once.
func (c snapshotCut) checkEdges() *Finding {
	for _, node := range slices.Concat(c.g.Nodes, c.h.Nodes) {
		lane := slices.Index(c.g.Nodes, node)
		if lane < 0 || c.edges == nil || c.edges[lane] == nil {
			f := invalid([]int{c.at}, "Snapshot %s was finished, but %s never recorded its state for it.", c.state.ID, node)
			return &f
		}
		if edge := c.edges[lane]; edge.again >= 0 {
			f := invalid([]int{edge.record, edge.again}, "%s recorded its state twice for snapshot %s.", node, c.state.ID)
			return &f
		}
	}
	return nil
}

// checkCauses requires that nothing received inside was sent outside. Each longer
// chain that leaves the cut has such a message in it.
func (c snapshotCut) checkCauses() *Finding {
	for _, edge := range c.edges {
		for _, receive := range edge.newest {
			if receive < 0 {
				continue
			}
			if send := c.g.Source(int(receive)); !c.inside(send) {
				return c.violation(send, int(receive), "holds %s but not its send, which %s made after it had recorded",
					c.describe(int(receive)), c.h.At(send).Node)
			}
		}
	}
	return nil
}

// checkChannels requires that the channels hold what crosses the cut, and no more.
func (c snapshotCut) checkChannels() *Finding {
	listed := make(map[int]bool, len(c.state.Channels))
	for _, m := range c.state.Channels {
		switch send := c.find("send", m.Msg); {
		case send < 0:
			f := invalid([]int{c.at}, "Snapshot %s has %q in a channel, but nobody sent such a transfer.", c.state.ID, m.Msg)
			return &f
		case listed[send]:
			return c.violation(send, c.at, "has %s in its channels twice", m.Msg)
		case !c.inside(send):
			return c.violation(send, c.at, "has %s in a channel, but %s sent it after it had recorded", m.Msg, c.h.At(send).Node)
		case c.inside(int(c.other[send])):
			return c.violation(send, c.at, "has %s in a channel, but %s had received it when it recorded",
				m.Msg, c.h.At(int(c.other[send])).Node)
		default:
			listed[send] = true
		}
	}
	crossing := 0
	for _, edge := range c.edges {
		crossing += edge.balance
	}
	if crossing == len(listed) {
		return nil
	}
	send := c.sends[slices.IndexFunc(c.sends, func(send int) bool {
		return c.inside(send) && !c.inside(int(c.other[send])) && !listed[send]
	})]
	return c.violation(send, c.at, "leaves out %s, which %s had sent when it recorded and which was still in flight",
		c.h.At(send).Msg, c.h.At(send).Node)
}

// violation draws the cut and the message that is on the wrong side of it.
func (c snapshotCut) violation(send, culprit int, format string, args ...any) *Finding {
	side := map[bool]string{true: "inside the cut", false: "outside the cut"}
	figure := &Figure{Kind: Cut, Culprit: culprit, Notes: map[int]string{c.at: "publishes the snapshot"}}
	var witness []int
	note := func(i int, verb string) {
		witness = append(witness, min(i, c.edge(i)), max(i, c.edge(i)))
		figure.Notes[i], figure.Notes[c.edge(i)] = verb+" "+side[c.inside(i)], "records its state"
	}
	note(send, "sent")
	if receive := int(c.other[send]); receive >= 0 {
		note(receive, "received")
		figure.Arrows = [][2]int{{send, receive}}
	}
	for _, edge := range c.edges {
		figure.Frontier = append(figure.Frontier, edge.record)
	}
	f := invalid(append(witness, c.at), "Snapshot %s %s.", c.state.ID, fmt.Sprintf(format, args...))
	f.Figure = figure
	return &f
}
