package history

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// ReadFile reads the history in the file at path.
func ReadFile(path string) (*History, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	h := &History{Name: path}
	dec := json.NewDecoder(f)
	for line := 1; ; line++ {
		var e struct {
			Entry
			Type    string
			Process any
			Squall  int
			Nodes   []string
		}
		err := dec.Decode(&e)
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return h, nil
		case err != nil:
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		case e.Squall > 0:
			h.Nodes = e.Nodes
			continue
		}
		e.Entry.Type, e.Line = Type(max(0, slices.Index(typeNames[:], e.Type))), line
		if p, ok := e.Process.(float64); ok {
			e.Entry.Process = int(p)
		} else if e.Process != nil {
			e.Entry.Process = Nemesis
		}
		h.Append(e.Entry)
	}
}
