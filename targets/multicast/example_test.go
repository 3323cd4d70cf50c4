package multicast_test

import (
	"context"
	"fmt"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets/multicast"
)

// A target's promises can judge any history.
func Example() {
	event := func(node, f, message string) history.Entry {
		return history.Entry{Type: history.Event, Node: node, F: f, Value: history.V(message)}
	}
	h := history.Of(
		event("n1", "multicast", "question"),
		event("n2", "deliver", "question"),
		event("n2", "multicast", "answer"),
		event("n3", "deliver", "answer"),
	)
	findings, _ := checkers.Check(context.Background(), &checkers.Input{History: h}, multicast.Causal.Promises...)
	for _, f := range findings {
		fmt.Println(f.Property, f.Verdict)
	}
	// Output:
	// integrity valid
	// agreement unknown
	// fifo-order valid
	// causal-order invalid
}
