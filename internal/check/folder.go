package check

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/internal/marks"
	"github.com/squall-chaos/squall/reports"
)

// folder is a run folder that is judged again.
type folder struct {
	dir      string
	check    *savedCheck        // if a check wrote the folder
	checkers []checkers.Checker // if a run did
	result   *reports.Result    // nil if the run was killed before it had one
}

// openFolder reads all of dir but its history. If a check wrote it, and o names no
// other model, that check's options fill in o.
func openFolder(dir string, o *Options) (*folder, error) {
	f := &folder{dir: dir}
	path := filepath.Join(dir, testFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var saved savedCheck
	if err := json.Unmarshal(data, &saved); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if f.result, err = reports.Load(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	switch {
	case saved.Model == "" && o.Model != "":
	case saved.Model == "":
		return nil, fmt.Errorf("%s needs --model", dir)
	case saved.Format != 1:
		return nil, fmt.Errorf("%s: format %d is not one that this Squall reads", path, saved.Format)
	default:
		f.check = &saved
		if o.Model == "" || o.Model == saved.Model {
			o.Model, o.Initial, o.Independent = saved.Model, cmp.Or(o.Initial, saved.Initial), cmp.Or(o.Independent, saved.Independent)
		}
		o.Complete = o.Complete || saved.Complete
	}
	return f, nil
}

// recall adds to r and in what the folder knows beside its history's entries.
func (f *folder) recall(r *reports.Result, in *checkers.Input) {
	r.Target = f.dir
	if was := f.result; was != nil {
		r.Target, r.Bug, r.Runtime, r.Seed, r.Faults, r.Duration = was.Target, was.Bug, was.Runtime, was.Seed, was.Faults, was.Duration
		r.Doubts = slices.Clone(was.Doubts)
	}
	if f.check != nil {
		in.History.Truncated = in.History.Truncated || f.check.Truncated
		return
	}
	in.Complete = in.Complete || f.quiet(in.History)
	if !hasMark(in.History, marks.End) {
		r.Doubts = append(r.Doubts, "The run was cut short.")
	}
}

func (f *folder) quiet(h *history.History) bool { return f.check == nil && hasMark(h, marks.Quiet) }

func hasMark(h *history.History, mark string) bool {
	for i := h.Len() - 1; i >= 0; i-- {
		if e := h.At(i); e.F == mark && e.Type != history.Event && e.Process == history.Nemesis {
			return true
		}
	}
	return false
}
