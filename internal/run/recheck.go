package run

import (
	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/workloads"
)

// Checkers returns the checkers that judged the run folder dir. whole is false if
// the test was written in Go, and so may have had others that no file can name.
func Checkers(dir string) (judges []checkers.Checker, whole bool, err error) {
	spec, err := Load(dir)
	if err != nil {
		return nil, false, err
	}
	t := &Test{Spec: spec}
	if spec.Code != nil {
		w, _ := workloads.Named(spec.Workload) // the user's own has no checkers here
		return append(w.Checkers, checkers.NoCrash()), false, nil
	}
	if err = t.findCode(); err == nil {
		err = t.findCheckers()
	}
	return t.Checkers, true, err
}
