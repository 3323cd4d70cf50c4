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
	var ops []Op
	open := map[int]int{} // process to its place in ops
	for i, e := range h.All() {
		if e.Type == Event || e.Process == Nemesis {
			continue
		}
		at, waiting := open[e.Process]
		switch {
		case e.Type == Invoke && waiting:
			return nil, h.Errorf(i, "process %d invokes %q while its last operation is still open", e.Process, e.F)
		case e.Type == Invoke:
			open[e.Process] = len(ops)
			ops = append(ops, Op{Call: i, Return: -1, Outcome: Info})
		case !waiting:
			return nil, h.Errorf(i, "process %d completes %q with no invocation", e.Process, e.F)
		case h.At(ops[at].Call).F != e.F:
			return nil, h.Errorf(i, "process %d invoked %q but completes %q", e.Process, h.At(ops[at].Call).F, e.F)
		default:
			ops[at].Return, ops[at].Outcome = i, e.Type
			delete(open, e.Process)
		}
	}
	return ops, nil
}
