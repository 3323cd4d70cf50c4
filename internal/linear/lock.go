package linear

import (
	"github.com/anishathalye/porcupine"

	"github.com/squall-chaos/squall/history"
)

// lock is a register of two states, whose every operation is a cas.
type lock struct{}

const free, held = 0, 1

// Lock is a lock that starts free and that any process may release.
func Lock() Model { return Model{func() object { return lock{} }} }

func (lock) decode(call, _ history.Entry) (needs, does int32, err error) {
	switch call.F {
	case "acquire":
		return free, held, nil
	case "release":
		return held, free, nil
	}
	return 0, 0, Lacks("mutex", call.F, "acquire and release")
}

func (lock) model() porcupine.Model {
	return cellModel(func(state int32) string { return [...]string{free: "free", held: "held"}[state] })
}
