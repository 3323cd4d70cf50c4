package suite

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/internal/catalog"
	"github.com/squall-chaos/squall/internal/run"
)

// cutTargets lists the snapshots, monitors, clocks and backups, with the counts
// that each one's checkers must report of a default run.
var cutTargets = map[string][]string{
	"snapshot-markers": {"snapshots", "messages caught in flight", "tokens caught in flight"},
	"snapshot-logical": {"snapshots", "messages caught in flight", "tokens caught in flight"},
	"monitor-logical":  {"events observed", "effects that arrived before their causes"},
	"monitor-bounded":  {"events observed", "effects that arrived before their causes"},
	"clock-cristian":   {"corrections", "corrections of a skewed clock"},
	"backup-tiers":     {"replies", "replies that depend on several disks", "wiped disks read back"},
}

func mustBeValid(t *testing.T, spec run.Spec, seed uint64) *run.Run {
	t.Helper()
	r := simulate(t, spec, seed)
	if r.Verdict != checkers.Valid {
		t.Fatalf("seed %d:\n%s", seed, summary(r))
	}
	return r
}

func TestCutWorkloadsExerciseTheirCheckers(t *testing.T) {
	for name, counts := range cutTargets {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			reached := map[string]int{}
			for seed := range uint64(3) {
				for _, f := range mustBeValid(t, run.Spec{Name: name}, seed+1).Checks {
					for what, n := range f.Exercised {
						reached[what] += n
					}
				}
			}
			for _, what := range counts {
				if reached[what] == 0 {
					t.Errorf("no %s in %v", what, reached)
				}
			}
		})
	}
}

func TestCutTargetsAtEverySize(t *testing.T) {
	for name := range cutTargets {
		target, err := catalog.Target(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, size := range [][2]int{{target.MinNodes, 1}, {4, 40}, {25, 25}} {
			t.Run(fmt.Sprintf("%s/%d nodes, %d clients", name, size[0], size[1]), func(t *testing.T) {
				t.Parallel()
				for seed := range max(*seeds/4, 1) {
					mustBeValid(t, run.Spec{Name: name, Nodes: size[0], Clients: size[1], Time: 2 * time.Second}, seed+1)
				}
			})
		}
	}
}

// Wipes that strike while copies, restores and responses are on their way leave
// other nodes depending on writes that are gone.
func TestBackupsOutliveWipesOnSlowLinks(t *testing.T) {
	words := []string{"at 0s delay all by 20ms jitter 20ms", "at 0s lose 10% of all"}
	for i, node := range []string{"n3", "n3", "n1", "n4", "n2", "n2", "n1", "n3"} {
		words = append(words, fmt.Sprintf("at %dms wipe %s for 10ms", 500+i/2*700+i%2*40, node))
	}
	spec := run.Spec{Name: "backup-tiers", Clients: 20, Time: 4 * time.Second, Words: strings.Join(words, ", ")}
	for seed := range *seeds {
		if r := mustBeValid(t, spec, seed+1); r.Ops.OK < 20 || r.Ops.Info == 0 {
			t.Errorf("seed %d: want both acknowledged and abandoned puts, got %+v", seed+1, r.Ops)
		}
	}
}

func TestBoundedMonitorHoldsWithinDelta(t *testing.T) {
	const words = "at 0s delay n2 to n1 by 50ms jitter 10ms, at 0s skew n3 by -30ms, at 0s skew n4 by 30ms"
	spec := run.Spec{Name: "monitor-bounded", Time: 3 * time.Second, Words: words}
	mustBeValid(t, spec, 1)
	spec.Bug = "no-delta"
	if r := simulate(t, spec, 1); r.Verdict != checkers.Invalid {
		t.Errorf("without δ:\n%s", summary(r))
	}
}

// A wipe may break these targets' promises, but it must not crash them or leave a
// history that cannot be judged.
func TestCutTargetsCanBeJudgedAfterWipes(t *testing.T) {
	for name := range cutTargets {
		for seed := range max(*seeds/4, 1) {
			r := simulate(t, run.Spec{Name: name, Time: 3 * time.Second, Faults: run.Kinds([]string{"wipe", "delay"})}, seed+1)
			sound := slices.ContainsFunc(r.Checks, func(f checkers.Finding) bool {
				return f.Property == "no-crash" && f.Verdict == checkers.Valid
			})
			if !sound || len(r.Doubts) > 0 {
				t.Errorf("%s, seed %d:\n%s", name, seed+1, summary(r))
			}
		}
	}
}
