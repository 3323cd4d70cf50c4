package clock_test

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/squall-chaos/squall/clock"
)

// vector names its nodes P1, P2 and so on.
func vector(counts ...uint64) clock.Vector {
	named := map[string]uint64{}
	for i, count := range counts {
		named["P"+strconv.Itoa(i+1)] = count
	}
	return clock.VectorOf(named)
}

func TestVectorMerge(t *testing.T) {
	before := vector(2, 8, 10, 1)
	if got, want := before.Receive("P2", vector(0, 5, 12, 1)), vector(2, 9, 12, 1); got.String() != want.String() {
		t.Errorf("got %v, want %v", got, want)
	}
	if before.String() != "{P1:2, P2:8, P3:10, P4:1}" {
		t.Errorf("receiving changed the old value to %v", before)
	}
}

// step is an event of a worked example, with the stamps that it must get.
type step struct {
	name, node, receives string
	lamport              clock.Lamport
	vector               clock.Vector
}

func play(t *testing.T, steps []step) map[string]step {
	t.Helper()
	nodes, events := map[string]step{}, map[string]step{}
	for _, want := range steps {
		got := nodes[want.node]
		if sent, ok := events[want.receives]; ok {
			got.lamport, got.vector = got.lamport.Receive(sent.lamport), got.vector.Receive(want.node, sent.vector)
		} else {
			got.lamport, got.vector = got.lamport.Tick(), got.vector.Tick(want.node)
		}
		if got.lamport != want.lamport || got.vector.String() != want.vector.String() {
			t.Errorf("%s has %d and %v, want %d and %v", want.name, got.lamport, got.vector, want.lamport, want.vector)
		}
		nodes[want.node], events[want.name] = got, got
	}
	return events
}

func TestThreeNodes(t *testing.T) {
	events := play(t, []step{
		{"a", "P1", "", 1, vector(1, 0, 0)},
		{"b", "P1", "", 2, vector(2, 0, 0)},
		{"g", "P1", "", 3, vector(3, 0, 0)},
		{"c", "P2", "b", 3, vector(2, 1, 0)},
		{"d", "P2", "", 4, vector(2, 2, 0)},
		{"e", "P3", "", 1, vector(0, 0, 1)},
		{"f", "P3", "d", 5, vector(2, 2, 2)},
	})
	for pair, want := range map[[2]string]clock.Order{
		{"g", "d"}: clock.Concurrent, {"a", "f"}: clock.Before, {"f", "e"}: clock.After, {"c", "c"}: clock.Equal,
	} {
		if got := events[pair[0]].vector.Compare(events[pair[1]].vector); got != want {
			t.Errorf("%v are %v, want %v", pair, got, want)
		}
	}
	g, c := clock.Stamp{Time: events["g"].lamport, Node: "P1"}, clock.Stamp{Time: events["c"].lamport, Node: "P2"}
	if g.Compare(c) != -1 || c.Compare(g) != 1 || g.Compare(g) != 0 || c.Compare(clock.Stamp{Time: 4, Node: "P1"}) != -1 {
		t.Error("stamps must order by time, and then by node")
	}
}

// Package history recovers these messages from the stamps alone.
func TestFourNodes(t *testing.T) {
	play(t, []step{
		{"a1", "P1", "", 1, vector(1, 0, 0, 0)},
		{"a2", "P1", "", 2, vector(2, 0, 0, 0)},
		{"a3", "P1", "", 3, vector(3, 0, 0, 0)},
		{"d1", "P4", "", 1, vector(0, 0, 0, 1)},
		{"d2", "P4", "", 2, vector(0, 0, 0, 2)},
		{"d3", "P4", "", 3, vector(0, 0, 0, 3)},
		{"c1", "P3", "", 1, vector(0, 0, 1, 0)},
		{"c2", "P3", "d2", 3, vector(0, 0, 2, 2)},
		{"c3", "P3", "", 4, vector(0, 0, 3, 2)},
		{"b1", "P2", "a1", 2, vector(1, 1, 0, 0)},
		{"b2", "P2", "d1", 3, vector(1, 2, 0, 1)},
		{"b3", "P2", "", 4, vector(1, 3, 0, 1)},
		{"b4", "P2", "c3", 5, vector(1, 4, 3, 2)},
		{"a4", "P1", "b2", 4, vector(4, 2, 0, 1)},
	})
}

func TestVersionVectors(t *testing.T) {
	older := clock.VectorOf(map[string]uint64{"A": 1, "B": 1, "D": 1})
	newer := clock.VectorOf(map[string]uint64{"A": 1, "B": 1, "C": 1, "D": 2})
	other := clock.VectorOf(map[string]uint64{"A": 2})
	if older.Compare(newer) != clock.Before || other.Compare(older) != clock.Concurrent || other.Compare(newer) != clock.Concurrent {
		t.Errorf("got %v, %v and %v", older.Compare(newer), other.Compare(older), other.Compare(newer))
	}
	write := clock.Dot{Node: "D", Count: 2}
	if older.Covers(write) || !newer.Covers(write) || older.With(write).String() != "{A:1, B:1, D:2}" {
		t.Errorf("%v with %v is %v", older, write, older.With(write))
	}
}

// Vectors share their lists of names, so each operation is compared with plain counts.
func TestVectorsAgreeWithCounts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var reused clock.Vector
	for range 2000 {
		var a, b, larger [4]uint64
		want := clock.Equal
		for i := range a {
			a[i], b[i] = random.Uint64N(3), random.Uint64N(3)
			larger[i] = max(a[i], b[i])
			if a[i] < b[i] {
				want |= clock.Before
			} else if a[i] > b[i] {
				want |= clock.After
			}
		}
		earlier, was := reused, reused.String()
		data, _ := json.Marshal(vector(a[:]...))
		if err := json.Unmarshal(data, &reused); err != nil || earlier.String() != was {
			t.Fatalf("reading %s: %v; the vector %s became %v", data, err, was, earlier)
		}
		v, w := reused, vector(b[:]...)
		if v.Compare(w) != want || !maps.Equal(maps.Collect(v.Merge(w).All()), maps.Collect(vector(larger[:]...).All())) {
			t.Fatalf("%v and %v are %v, and merge as %v", a, b, v.Compare(w), v.Merge(w))
		}
	}
}

func TestVectorJSON(t *testing.T) {
	var v clock.Vector
	if err := json.Unmarshal([]byte(`{"b": 2.0, "c": 0, "a\"": 18446744073709551615}`), &v); err != nil {
		t.Fatal(err)
	}
	if data, _ := json.Marshal(v); string(data) != `{"a\"":18446744073709551615,"b":2}` {
		t.Errorf("got %s", data)
	}
	for _, bad := range []string{`[1]`, `{"a": -1}`, `{"a": 1.5}`, `{"a": "1"}`, `{"a": 18446744073709551616}`} {
		if json.Unmarshal([]byte(bad), &v) == nil {
			t.Errorf("%s was read as %v", bad, v)
		}
	}
}
