package run

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/squall-chaos/squall/reports"
)

const (
	specFile    = "test.json"
	historyFile = "history.jsonl"
	runsFolder  = "squall-runs"
)

// outputs match what a run leaves in its folder.
var outputs = []string{"result.json", "junit.xml", "report.html", "porcupine-*.html", "nodes/n[0-9]*.log", specFile, historyFile}

var unsafeInName = regexp.MustCompile(`[^\w.-]+`)

// FolderName makes a name from a test safe as one element of a path.
func FolderName(name string) string {
	name = unsafeInName.ReplaceAllString(name, "-")
	if name == "" || name[0] == '.' || name[0] == '-' {
		name = "test" + name
	}
	return name[:min(len(name), 100)]
}

// Folder returns out, or if that is empty a new folder under squall-runs that is
// named by the time and by name.
func Folder(out, name string) (string, error) {
	if out != "" {
		return out, os.MkdirAll(out, 0o755)
	}
	return NewFolder(filepath.Join(runsFolder, time.Now().Format("20060102-150405-")+FolderName(name)))
}

// NewFolder makes the folder base or, if that is there, base-2 and so on.
func NewFolder(base string) (string, error) {
	if err := os.MkdirAll(filepath.Dir(base), 0o755); err != nil {
		return "", err
	}
	for n, dir := 2, base; ; n, dir = n+1, fmt.Sprintf("%s-%d", base, n) {
		if err := os.Mkdir(dir, 0o755); !errors.Is(err, fs.ErrExist) {
			return dir, err
		}
	}
}

// folder holds the files that a run writes as it goes.
type folder struct {
	history *os.File
	logs    map[string]*os.File
}

// eachOutput visits the files that a run has left in dir, by their names in it.
func eachOutput(dir string, visit func(name string) error) error {
	for _, pattern := range outputs {
		names, _ := fs.Glob(os.DirFS(dir), pattern) // the patterns are well formed
		for _, name := range names {
			if err := visit(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// empty makes dir ready for a run. What an earlier run left there is removed, so
// that its verdict cannot be taken for this one's.
func empty(dir string) error {
	if err := os.MkdirAll(filepath.Join(dir, "nodes"), 0o755); err != nil {
		return err
	}
	return eachOutput(dir, func(name string) error { return os.Remove(filepath.Join(dir, name)) })
}

// Move makes dir the folder of a run that has one, with these notes added.
func (r *Run) Move(dir string, notes ...string) error {
	if from := r.Dir; from != dir {
		if err := empty(dir); err != nil {
			return err
		}
		if err := eachOutput(from, func(name string) error { return os.Rename(filepath.Join(from, name), filepath.Join(dir, name)) }); err != nil {
			return err
		}
	}
	r.Dir, r.Command, r.Notes = dir, r.Spec.command(dir), append(r.Notes, notes...)
	return reports.Write(r.Result, r.History)
}

// Again reads the test of the run folder from, and makes the folder for a new run
// of it as [Folder] does. It refuses to write over the old run.
func Again(from, out, suffix string) (t *Test, dir string, err error) {
	spec, err := Load(from)
	if err != nil {
		return nil, "", err
	}
	if t, err = Prepare(spec); err != nil {
		return nil, "", fmt.Errorf("%s: %w", filepath.Join(from, specFile), err)
	}
	if dir, err = Folder(out, spec.Name+"-"+suffix); err != nil {
		return nil, "", err
	}
	old, _ := os.Stat(from)
	if fresh, _ := os.Stat(dir); os.SameFile(old, fresh) {
		return nil, "", fmt.Errorf("%s is the saved run itself; choose another folder for the new one", out)
	}
	return t, dir, nil
}

func createFolder(dir string, spec Spec, nodes []string) (_ *folder, err error) {
	if err := empty(dir); err != nil {
		return nil, err
	}
	data, err := json.MarshalIndent(spec, "", " ")
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(dir, specFile), append(data, '\n'), 0o644); err != nil {
		return nil, err
	}
	f := &folder{logs: map[string]*os.File{}}
	f.history, err = os.Create(filepath.Join(dir, historyFile))
	for _, node := range nodes {
		if err == nil {
			f.logs[node], err = os.Create(filepath.Join(dir, "nodes", node+".log"))
		}
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *folder) log(node string) io.Writer { return f.logs[node] }

func (f *folder) close() {
	f.history.Close()
	for _, log := range f.logs {
		log.Close()
	}
}
