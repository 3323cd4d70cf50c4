package check

import (
	"github.com/squall-chaos/squall/checkers"
)

// model is one value of --model.
type model struct {
	name string
	// ops lists the operations that the model judges. Any other is refused, so
	// that a wrong model cannot pass by ignoring it.
	ops []string
	// events lists the events of which the model needs at least one. A model
	// with neither ops nor events takes any event.
	events   []string
	checkers func(o Options) []checkers.Checker
}

var models = []model{
	// Linearizability.

	// Sets and counters.

	// Versioned keys.
	{"versioned-kv", []string{"get", "put"}, nil, always(checkers.NoLostPut(), checkers.ExactSiblings(), checkers.Convergence())},

	// Critical sections.

	// Multicast.

	// Logical clocks.
	{"clocks", nil, nil, always(checkers.ClockCondition())},
}

// always gives a model the same checkers whatever the options.
func always(all ...checkers.Checker) func(Options) []checkers.Checker {
	return func(Options) []checkers.Checker { return all }
}
