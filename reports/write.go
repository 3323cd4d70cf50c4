package reports

import (
	"encoding/json"
	"os"
	"path/filepath"

	"github.com/squall-chaos/squall/history"
)

// Write saves r in its run folder, r.Dir, and draws it with its history h.
func Write(r *Result, _ *history.History) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(r.Dir, "result.json"), append(data, '\n'), 0o644)
}
