package checkers

import (
	"context"

	"github.com/squall-chaos/squall/history"
)

// Conservation checks that the tokens in each snapshot's nodes and channels add
// up to the starting total. A node's first "endow" event says how many it starts
// with; [ConsistentCut] describes the "snapshot" event.
func Conservation() Checker { return Checker{Property: "conservation", Judge: judgeConservation} }

func judgeConservation(ctx context.Context, in *Input) (Finding, error) {
	h := in.History
	var snapshots []int
	endowed, total := map[string]bool{}, 0
	err := eachEvent(ctx, h, func(i int, e *history.Entry) error {
		switch {
		case e.F == "snapshot":
			snapshots = append(snapshots, i)
		case e.F == "endow" && !endowed[e.Node]:
			var tokens int32
			if err := e.Value.Decode(&tokens); err != nil {
				return h.Errorf(i, "an endow needs a number of tokens: %w", err)
			}
			endowed[e.Node] = true
			total += int(tokens)
		}
		return nil
	})
	switch {
	case err != nil:
		return Finding{}, err
	case len(snapshots) == 0:
		return unknown(noSnapshot), nil
	case len(endowed) == 0:
		return unknown("No node said how many tokens it started with."), nil
	}
	moving := 0
	for _, at := range snapshots {
		if ctx.Err() != nil {
			return Finding{}, ctx.Err()
		}
		state, err := readGlobalState(h, at)
		if err != nil {
			return Finding{}, err
		}
		held, inFlight := 0, 0
		for _, tokens := range state.Nodes {
			held += int(tokens)
		}
		for _, m := range state.Channels {
			inFlight += int(m.Tokens)
		}
		if held+inFlight != total {
			return invalid([]int{at}, "Snapshot %s has %d tokens in its nodes and %d in its channels, but the nodes started with %d.",
				state.ID, held, inFlight, total), nil
		}
		moving += inFlight
	}
	f := valid("Every finished snapshot adds up to the %d tokens that the nodes started with.", total)
	f.Exercised = map[string]int{"snapshots": len(snapshots), "tokens caught in flight": moving}
	return f, nil
}
