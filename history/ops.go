package history

// Op locates one client operation in a history. Take its arguments from the
// invocation and its result from the completion.
type Op struct {
	Call    int  // index of the invocation
	Return  int  // index of the completion, or -1
	Outcome Type // OK, Fail or Info; Info when there is no completion
}

// Ops pairs each client invocation with its completion, in order of invocation.
// It fails on a completion that answers nothing.
func (h *History) Ops() ([]Op, error) {
	ops := make([]Op, 0, h.calls)
	open := map[int]int{} // process to its place in ops
	for i := range h.length {
		s := h.stored(i)
		e, process := &h.labels[s.label], s.process
		if e.typ == Event || process == Nemesis {
			continue
		}
		at, waiting := open[process]
		switch {
		case e.typ == Invoke && waiting:
			return nil, h.Errorf(i, "process %d invokes %q while its last operation is still open", process, e.f)
		case e.typ == Invoke:
			open[process] = len(ops)
			ops = append(ops, Op{Call: i, Return: -1, Outcome: Info})
			continue
		case !waiting:
			return nil, h.Errorf(i, "process %d completes %q with no invocation", process, e.f)
		}
		call := h.stored(ops[at].Call)
		if invoked := h.labels[call.label].f; invoked != e.f {
			return nil, h.Errorf(i, "process %d invoked %q but completes %q", process, invoked, e.f)
		}
		if s.key != "" && s.key != call.key {
			return nil, h.Errorf(i, "process %d invoked %q on the key %s but completes it on %s", process, e.f, call.key, s.key)
		}
		ops[at].Return, ops[at].Outcome = i, e.typ
		delete(open, process)
	}
	return ops, nil
}
