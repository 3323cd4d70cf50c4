package reports

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/squall-chaos/squall/checkers"
)

const (
	valid   = checkers.Valid
	invalid = checkers.Invalid
	unknown = checkers.Unknown
)

func readJUnit(t testing.TB, dir string) junitSuite {
	t.Helper()
	var all struct {
		junitCounts
		Suite junitSuite `xml:"testsuite"`
	}
	if err := xml.Unmarshal([]byte(contents(t, dir, "junit.xml")), &all); err != nil {
		t.Fatal(err)
	}
	if all.junitCounts != all.Suite.junitCounts || all.Tests != len(all.Suite.Cases) {
		t.Errorf("the counts %+v are not those of the suite", all.junitCounts)
	}
	return all.Suite
}

// junitVerdict is how a CI system would take a folder's junit.xml.
func junitVerdict(t testing.TB, dir string) checkers.Verdict {
	t.Helper()
	switch cases := readJUnit(t, dir).Cases; {
	case slices.ContainsFunc(cases, func(c junitCase) bool { return c.Failure != nil }):
		return invalid
	case slices.ContainsFunc(cases, func(c junitCase) bool { return c.Error != nil }):
		return unknown
	}
	return valid
}

func expecting(breaks string, met bool, r *Result) *Result {
	r.Case = &Case{Name: "case", Breaks: breaks, Met: met}
	return r
}

func doubting(r *Result) *Result {
	r.Doubts = []string{"The partition took no effect."}
	r.Conclude()
	return r
}

func TestOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		r    *Result
		want checkers.Verdict
	}{
		"valid":             {resultOf(finding("a", valid)), valid},
		"invalid":           {resultOf(finding("a", valid), finding("b", invalid), finding("c", unknown)), invalid},
		"unknown":           {resultOf(finding("a", valid), finding("b", unknown)), unknown},
		"nothing judged":    {resultOf(), unknown},
		"never concluded":   {&Result{Checks: []checkers.Finding{finding("a", valid)}}, unknown},
		"doubted":           {doubting(resultOf(finding("a", valid))), unknown},
		"doubted violation": {doubting(resultOf(finding("a", invalid))), invalid},
		"bug caught":        {expecting("a", true, resultOf(finding("a", invalid))), valid},
		"bug missed":        {expecting("a", false, resultOf(finding("a", valid))), invalid},
		"wrong property":    {expecting("a", false, resultOf(finding("b", invalid))), invalid},
		"false alarm":       {expecting("", false, resultOf(finding("a", invalid))), invalid},
		"unknown case":      {expecting("a", true, resultOf(finding("a", unknown))), unknown},
	} {
		written(t, c.r, nil)
		x, dir := Index{Title: name, Runs: []*Result{resultOf(finding("a", valid)), c.r}}, t.TempDir()
		if err := x.Write(dir); err != nil {
			t.Fatal(err)
		}
		if own, all := junitVerdict(t, c.r.Dir), junitVerdict(t, dir); own != c.want || all != c.want || x.Verdict() != c.want {
			t.Errorf("%s: the run's JUnit is %v, the index's %v and its verdict %v; want %v", name, own, all, x.Verdict(), c.want)
		}
	}
}

func TestDoubtsKeepAnIndexFromPassing(t *testing.T) {
	for want, x := range map[string]Index{
		"There were no runs":      {},
		"shard 2 of 3 is missing": {Runs: []*Result{resultOf(finding("a", valid))}, Doubts: []string{"shard 2 of 3 is missing"}},
	} {
		dir := t.TempDir()
		if err := x.Write(dir); err != nil {
			t.Fatal(err)
		}
		if x.Verdict() != unknown || junitVerdict(t, dir) != unknown {
			t.Errorf("%s: the index is not unknown", want)
		}
		for _, file := range []string{"index.html", "junit.xml", "summary.md"} {
			if !strings.Contains(contents(t, dir, file), want) {
				t.Errorf("%s does not say %q", file, want)
			}
		}
	}
}

func TestIndexOfALargeHunt(t *testing.T) {
	dir, x := t.TempDir(), Index{Title: "hunt"}
	for seed := range 100_000 {
		x.Runs = append(x.Runs, &Result{Target: "demo", Runtime: "sim", Seed: uint64(seed), Verdict: valid})
	}
	for _, c := range []struct {
		folder, property string
		verdict          checkers.Verdict
	}{{"slow", "a", unknown}, {"first #1", "a", invalid}, {"other", "b", invalid}, {"second", "a", invalid}, {"shrunk", "a", invalid}} {
		r := resultOf(finding(c.property, c.verdict))
		r.Dir, r.Shrunk = filepath.Join(dir, c.folder), c.folder == "shrunk"
		x.Runs = append(x.Runs, r)
	}
	if err := x.Write(dir); err != nil {
		t.Fatal(err)
	}
	page := contents(t, dir, "index.html")
	var order []string
	for _, match := range regexp.MustCompile(`href="([^"]*)/report.html"`).FindAllStringSubmatch(page, -1) {
		order = append(order, match[1])
	}
	if want := []string{"shrunk", "first%20%231", "second", "other", "slow"}; !slices.Equal(order, want) {
		t.Errorf("the links are %v, want %v", order, want)
	}
	if !strings.Contains(page, "100,004 runs: 3 failed, 1 unknown, 100,000 passed") || len(page) > 100e3 {
		t.Errorf("the page has %d bytes or miscounts", len(page))
	}
	if s := readJUnit(t, dir); s.Failures != 4 || s.Errors != 1 || s.Tests != 5+listedInJUnit+1 {
		t.Errorf("JUnit counts %+v", s.junitCounts)
	}
}

func TestLoadReadsWhatWriteSaved(t *testing.T) {
	f := tell(checkers.Chain).finding
	f.View = "<p>a view</p>"
	r := resultOf(finding("a", valid), f)
	r.Faults = []Fault{{Kind: "clock", Measured: "with nothing asked"}}
	written(t, r, nil)
	check := func(when string) {
		t.Helper()
		if got, err := Load(r.Dir); err != nil || !reflect.DeepEqual(got, r) {
			t.Errorf("%s: loaded %+v, %v", when, got, err)
		}
	}
	check("as saved")

	edited := "\uFEFF" + strings.ReplaceAll(contents(t, r.Dir, "result.json"), "\n", "\r\n")
	if err := os.WriteFile(filepath.Join(r.Dir, "result.json"), []byte(edited), 0o644); err != nil {
		t.Fatal(err)
	}
	check("as an editor saved it")

	r.Checks[1].View = ""
	written(t, r, nil)
	check("after another run without a view")
}

func TestTextSaysWhy(t *testing.T) {
	held := finding("agreement", valid)
	held.Exercised = map[string]int{"deliveries": 12345}
	r := doubting(resultOf(held, finding("liveness", unknown)))
	r.Notes, r.Dir = []string{"The simulator stood in for Docker."}, "out"
	want := `UNKNOWN  demo (sim, seed 7, 3 nodes, 0 faults, 1s)
  unknown   liveness   It is unknown.
  held      agreement  deliveries: 12,345
  doubt     The partition took no effect.
  note      The simulator stood in for Docker.
Operations: 1,200 ok, 0 failed, 1 of unknown outcome
Report:     out/report.html
Run again:  squall run demo --seed 7
`
	if got := text(r); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}

func TestCodeSpansHoldTheirText(t *testing.T) {
	for text, want := range map[string]string{"a": "`a`", "a`b``": "``` a`b`` ```", "": "`  `", "a\n# b": "`a\\n# b`"} {
		if got := code(text); got != want {
			t.Errorf("code(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestClockOffsets(t *testing.T) {
	jump, drift, unproved := fault("clock", "", 1e9, 8e9), fault("clock", "", 4e9, 6e9), fault("clock", "", 9e9, 10e9)
	drift.Asked.Offset, drift.Asked.Drift, unproved.Verified = 0, -0.5, false
	r := resultOf()
	r.Faults = []Fault{drift, jump, unproved}
	lines := clockLines(r, 10)
	if got := fmt.Sprint(lines[0]); got != "{n1 [[0 0] [10 0]]}" {
		t.Errorf("a sound clock is %s", got)
	}
	for _, want := range [][2]float64{{0, 0}, {1, 5}, {5, -0.5}, {6, 5}, {8, 0}, {10, 0}} {
		if !slices.Contains(lines[1].Points, want) {
			t.Errorf("n2's line lacks %v", want)
		}
	}
}
