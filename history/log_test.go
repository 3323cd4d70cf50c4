package history

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// logSamples hold one run in each form of vector-clock log.
var logSamples = map[string]string{
	"GoVector": `b {"b":2, "a":1}
got {"x":1}
a {"a":1, "b":0}
hello
some noise
b {"b":1}
start
`,
	"escaped, with times": `1600000000 a {\"a\":1}
hello
1600000001 b {\"b\":1}
start
1600000002 b {\"a\":1,\"b\":2}
got {"x":1}
`,
	"with its expression": `^(?<event>.*)\n@(?<host>\w+) (?<clock>{.*})$

start
@b {"b":1}
hello
@a {"a":1}
got {"x":1}
@b {"a":1,"b":2}
`,
}

func describe(h *History) []string {
	var lines []string
	for _, e := range h.All() {
		lines = append(lines, strings.Join(strings.Fields(fmt.Sprint(e.Node, " ", e.F, " ", e.Msg, " ", e.To, " ", e.Vector, " ", e.Value)), " "))
	}
	return lines
}

func TestLogsAsSaved(t *testing.T) {
	want := []string{`a send a#1 b {a:1} "hello"`, `b log {b:1} "start"`, `b receive a#1 {a:1, b:2} "got {\"x\":1}"`}
	for form, text := range logSamples {
		for how, saved := range savings(text) {
			h := mustRead(t, ReadOptions{}, saved)
			got := describe(h)
			if slices.Sort(got[:2]); !slices.Equal(got, want) || h.Warnings != nil {
				t.Errorf("%s, %s: got %q, with warnings %q", form, how, got, h.Warnings)
			}
		}
	}
}

func TestFourNodesMessagesAreRecovered(t *testing.T) {
	var files []string
	for n, stamps := range []string{"1000 2000 3000 4201", "1100 1201 1301 1432", "0010 0022 0032", "0001 0002 0003"} {
		file := ""
		for _, s := range strings.Fields(stamps) {
			file += fmt.Sprintf("P%d {\"P1\":%c, \"P2\":%c, \"P3\":%c, \"P4\":%c}\n\n", n+1, s[0], s[1], s[2], s[3])
		}
		files = append(files, file)
	}
	var messages []string
	sent, stamped := map[string]bool{}, 0
	for _, e := range mustRead(t, ReadOptions{}, files...).All() {
		if !e.Vector.IsZero() {
			stamped++
		}
		switch {
		case e.F == "send":
			sent[e.Msg] = true
		case e.F == "receive" && !sent[e.Msg]:
			t.Errorf("%s is received before it is sent", e.Msg)
		case e.F == "receive":
			messages = append(messages, fmt.Sprintf("%s to %s#%d", e.Msg, e.Node, e.Vector.Get(e.Node)))
		}
	}
	// P2's second event both hears from P4 and tells P1.
	want := []string{"P1#1 to P2#1", "P2#2 to P1#4", "P3#3 to P2#4", "P4#1 to P2#2", "P4#2 to P3#2"}
	if slices.Sort(messages); !slices.Equal(messages, want) || stamped != 14 {
		t.Errorf("got %q and %d stamps", messages, stamped)
	}
}

func TestEventWithSeveralSenders(t *testing.T) {
	got := describe(mustRead(t, ReadOptions{}, "a {\"a\":2}\nx\nb {\"b\":1}\ny\nc {\"a\":2,\"b\":1,\"c\":1}\nz\n"))
	want := []string{`b send b#1 c {b:1} "y"`, `a send a#2 c {a:2} "x"`, `c receive a#2 {} null`, `c receive b#1 {a:2, b:1, c:1} "z"`}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestExecutions(t *testing.T) {
	a, b := "=== 1 ===\na {\"a\":1}\nx\n=== 2 ===\na {\"a\":1}\ny\n", " \n=== one ===\nb {\"b\":1}\nx\n \n=== two ===\nb {\"a\":1,\"b\":1}\ny\n"
	want := []string{`a log {a:1} "x"`, `b log {b:1} "x"`, `a/2 send a/2#1 b/2 {a/2:1} "y"`, `b/2 receive a/2#1 {a/2:1, b/2:1} "y"`}
	dashes := strings.NewReplacer("===", "--")
	for _, h := range []*History{
		mustRead(t, ReadOptions{}, a, b),
		mustRead(t, ReadOptions{Regex: `(?P<host>\w) (?P<clock>.*)\n(?P<event>.*)`, Delimiter: "^-- "}, dashes.Replace(a), dashes.Replace(b)),
	} {
		if got := describe(h); !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	}
}

func TestEmptyEventTextHidesNoEvent(t *testing.T) {
	h := mustRead(t, ReadOptions{Regex: `(?<host>\w+) (?<clock>{.*})\n(?<event>.*)`}, "a {\"a\":1}\n\na {\"a\":2}\nx\n")
	if got := describe(h); !slices.Equal(got, []string{`a log {a:1} null`, `a log {a:2} "x"`}) || h.At(1).Line != 3 {
		t.Errorf("got %q", got)
	}
}

func TestMalformedLogs(t *testing.T) {
	const first = "a {\"a\":1}\nx\n"
	for _, c := range []struct{ regex, text, want string }{
		{"", first + "b {\"b\":1,\"a\":2}\ny\n", "a:3: a receive with no send: the clock of b counts event 2 of a"},
		{"", first + "b {\"a\":1}\ny\n", `a:3: the clock has no count for its own host, "b"`},
		{"", first + "b {\"b\":one}\ny\n", "a:3: the clock needs a count for each host"},
		{"", first + "a {\"a\":2\ny\n", "a:3: the clock of a is not closed"},
		{`(?<host>\w+) (?<event>.*)`, first, "needs a group (?<clock>...)"},
		{`(?<host>`, first, "missing closing )"},
		{`(?<host>z) (?<clock>.*)(?<event>)`, first, "a:1: found no events"},
	} {
		if _, err := readTexts(ReadOptions{Regex: c.regex}, c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives %v, want %s", c.text, err, c.want)
		}
	}
}
