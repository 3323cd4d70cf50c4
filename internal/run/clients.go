package run

import (
	"errors"
	"fmt"

	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/internal/driver"
	"github.com/squall-chaos/squall/internal/execclient"
	"github.com/squall-chaos/squall/reports"
)

// connect gives a setup its clients, which may halt the run. The function that it
// returns adds to the result what went wrong with them.
func (t *Test) connect(setup *driver.Setup, halt func(error)) (remark func(*reports.Result, *history.History), err error) {
	setup.Open, setup.Clients = t.open, t.Clients
	switch {
	case t.Program == nil || t.Program.Protocol != "" || t.open != nil:
		return noteLastError, nil
	case t.Program.Client == nil:
		return nil, errors.New("the program has no client")
	}
	clients, err := execclient.New(t.Program, t.Time+t.Settle, halt)
	setup.Open = clients.Open
	return func(r *reports.Result, h *history.History) {
		doubts, notes := clients.Remarks()
		if r.Doubts, r.Notes = append(r.Doubts, doubts...), append(r.Notes, notes...); len(doubts) == 0 {
			noteLastError(r, h)
		}
	}, err
}

// noteLastError gives a hint of why no operation succeeded, if none did.
func noteLastError(r *reports.Result, h *history.History) {
	for i := h.Len() - 1; i >= 0 && r.Ops.OK == 0; i-- {
		if e := h.At(i); e.Error != "" {
			r.Notes = append(r.Notes, fmt.Sprintf("The last error was that of a %s at %s: %.400s", e.F, e.Node, e.Error))
			return
		}
	}
}
