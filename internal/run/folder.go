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
)

const (
	specFile    = "test.json"
	historyFile = "history.jsonl"
	runsFolder  = "squall-runs"
)

// outputs match what a run leaves in its folder.
var outputs = []string{"result.json", "junit.xml", "report.html", "porcupine-*.html", "nodes/n[0-9]*.log"}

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
	if err := os.MkdirAll(runsFolder, 0o755); err != nil {
		return "", err
	}
	base := filepath.Join(runsFolder, time.Now().Format("20060102-150405-")+FolderName(name))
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

// createFolder first removes the verdict of any earlier run in dir, so that it
// cannot be taken for this one's.
func createFolder(dir string, spec Spec, nodes []string) (_ *folder, err error) {
	if err := os.MkdirAll(filepath.Join(dir, "nodes"), 0o755); err != nil {
		return nil, err
	}
	for _, pattern := range outputs {
		stale, _ := fs.Glob(os.DirFS(dir), pattern)
		for _, name := range stale {
			if err := os.Remove(filepath.Join(dir, name)); err != nil {
				return nil, err
			}
		}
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
