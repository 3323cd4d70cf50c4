package main

import (
	"os"
	"testing"
)

// The folders under testdata were written by earlier releases, and never change.
func TestFormat1Opens(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format-1")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	invokeSquall(t, "", "check", "run").expect(t, 1, "no-lost-update")
	invokeSquall(t, "", "check", "--model", "versioned-kv", "run/history.jsonl").expect(t, 1, "no-lost-update")
	invokeSquall(t, "", "export", "run", "--format", "edn").expect(t, 0, ":invoke")
	invokeSquall(t, "", "replay", "run").expect(t, 1, "no-lost-update")
	invokeSquall(t, "", "shrink", "run", "--runs", "20").expect(t, 1, "Shrunk from")
	invokeSquall(t, "", "report", "run").expect(t, 1, "run/report.html")
	invokeSquall(t, "", "check", "check").expect(t, 1, "linearizable")
	invokeSquall(t, "", "report", "check").expect(t, 1, "check/report.html")
	invokeSquall(t, "", "report", "hunt").expect(t, 0, "3 runs: 3 passed")
}
