package linear

import (
	"context"

	"github.com/squall-chaos/squall/history"
)

// Violation explains why a history is not linearizable.
type Violation struct {
	Summary string
}

func explain(_ context.Context, _ *history.History, p *part, _ int64) *Violation {
	return &Violation{Summary: "No order of the operations on key " + p.key.String() + " fits the model."}
}
