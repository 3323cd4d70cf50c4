package main

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/squall-chaos/squall/reports"
)

func simulatedRun(t *testing.T, words string) string {
	t.Helper()
	dir := t.TempDir()
	if o := invokeSquall(t, "", append(strings.Fields("run --runtime sim --seed 1 --time 2s "+words), "--out", dir)...); o.code > 1 {
		t.Fatal(o.stdout, o.stderr)
	}
	return dir
}

func TestCheckRepeatsARunsFindings(t *testing.T) {
	for words, model := range map[string]string{
		"kv-quorum":        "register",
		"kv-versioned":     "versioned-kv",
		"mutex-lamport":    "fair-mutex",
		"multicast-causal": "causal-multicast",
		"multicast-fifo --check causal-order --faults delay": "causal-multicast",
	} {
		t.Run(words, func(t *testing.T) {
			dir, copied := simulatedRun(t, words), t.TempDir()
			was, err := reports.Load(dir)
			if err != nil {
				t.Fatal(err)
			}
			for _, args := range [][]string{{dir, "--out", copied}, {copied}} {
				again := resultOf(t, invokeSquall(t, "", append([]string{"check", "--json"}, args...)...))
				if again.Verdict != was.Verdict || again.Ops != was.Ops || !reflect.DeepEqual(again.Checks, was.Checks) {
					t.Errorf("the run found %+v, and the check %+v", was.Checks, again.Checks)
				}
			}
			code := map[string]int{"valid": 0, "invalid": 1}[was.Verdict.String()]
			invokeSquall(t, "", "check", dir, "--model", model).expect(t, code)
			edn := invokeSquall(t, "", "export", dir, "--format", "edn").stdout
			invokeSquall(t, edn, "check", "--model", model, "--complete", "-").expect(t, code)
			log := invokeSquall(t, "", "export", dir, "--format", "shiviz").stdout
			invokeSquall(t, log, "check", "--model", "clocks", "-").expect(t, 0)
			// As any other tool would read it, from the stamps alone.
			invokeSquall(t, log, "check", "--model", "clocks", "-", "--regex", `^(?<host>n\d) (?<clock>{.*})\n(?<event>.*)`).expect(t, 0)
		})
	}
}

func TestCheckNeverPassesADoubtfulRun(t *testing.T) {
	rewrite := func(path string, change func(string) string) {
		data, err := os.ReadFile(path)
		if err == nil {
			err = os.WriteFile(path, []byte(change(string(data))), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	for says, damage := range map[string]func(dir string){
		"no end mark": func(dir string) {
			rewrite(filepath.Join(dir, "history.jsonl"), func(text string) string { return text[:len(text)/2] })
		},
		"left no result.json": func(dir string) { _ = os.Remove(filepath.Join(dir, "result.json")) },
		"A fault did nothing.": func(dir string) {
			rewrite(filepath.Join(dir, "result.json"), func(text string) string { return `{"doubts": ["A fault did nothing."],` + text[1:] })
		},
	} {
		dir, copied := simulatedRun(t, "kv-quorum --faults delay"), t.TempDir()
		damage(dir)
		invokeSquall(t, "", "check", dir).expect(t, 3, says)
		invokeSquall(t, "", "check", dir, "--model", "register", "--out", copied).expect(t, 3, says)
		invokeSquall(t, "", "check", copied).expect(t, 3, says)
	}
}
