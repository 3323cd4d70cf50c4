package main

import (
	"path/filepath"
	"testing"
)

func TestReportExitsByTheWorstOutcome(t *testing.T) {
	const read = `{"process":0,"type":"invoke","f":"read"}` + "\n" + `{"process":0,"type":"ok","f":"read","value":1}` + "\n"
	runs, merged := t.TempDir(), t.TempDir()
	good, bad := filepath.Join(runs, "good"), filepath.Join(runs, "bad")
	invokeSquall(t, read, "check", "--model", "register", "--initial", "1", "--out", good, "-").expect(t, 0)
	invokeSquall(t, read, "check", "--model", "register", "--out", bad, "-").expect(t, 1)

	invokeSquall(t, "", "report", good).expect(t, 0, "1 run: 1 passed", filepath.Join(good, "report.html"))
	invokeSquall(t, "", "report", runs, "--out", merged).expect(t, 1, "2 runs: 1 failed, 1 passed", filepath.Join(merged, "index.html"))
	invokeSquall(t, "", "report", merged, "--json").expect(t, 1, `"verdict": "invalid"`)
	invokeSquall(t, "", "report", t.TempDir()).expect(t, 2, "no run")
}
