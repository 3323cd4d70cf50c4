package checkers

import (
	"math/rand/v2"
	"testing"

	"github.com/squall-chaos/squall/history"
)

// Only the nemesis's mark is a crash: an event or an operation may bear the name too.
func TestNoCrashAgainstBruteForce(t *testing.T) {
	draw := func(r *rand.Rand) (clauses []string) {
		for range r.IntN(8) {
			clauses = append(clauses, []string{
				`nemesis crash {"status":"1"} @n1`, `nemesis kill {"fault":0}`, `nemesis heal {"fault":0}`, "n1 crash", "0 invoke crash; 0 info crash",
			}[r.IntN(5)])
		}
		return clauses
	}
	againstBruteForce(t, NoCrash(), draw, func(h *history.History) Verdict {
		violated := false
		for _, e := range h.All() {
			violated = violated || e.Value == `{"status":"1"}`
		}
		return verdictOf(violated, true)
	})
}

func BenchmarkNoCrash(b *testing.B) { scaling(b, NoCrash(), leaseRounds) }
