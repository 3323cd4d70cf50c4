package checkers

import (
	"runtime"
	"testing"
	"time"

	"github.com/squall-chaos/squall/history"
)

// scaling reports how many times as long c takes on 1,000,000 events as on
// 100,000. The generated histories must be valid.
//
// Ten small histories are held and judged against one large one, so that both
// sizes meet the same heap and cold caches. The best of three rounds counts.
func scaling(b *testing.B, c Checker, generate func(events int) *history.History) {
	b.Helper()
	best := func(count, events int) time.Duration {
		histories := make([]*history.History, count)
		for i := range histories {
			histories[i] = generate(events)
		}
		least := time.Duration(1<<63 - 1)
		for range 3 {
			runtime.GC()
			start := time.Now()
			for _, h := range histories {
				if f, err := c.Judge(b.Context(), &Input{History: h, Complete: true}); err != nil || f.Verdict != Valid {
					b.Fatalf("%d events: %v: %s (%v)", events, f.Verdict, f.Summary, err)
				}
			}
			least = min(least, time.Since(start))
		}
		return least / time.Duration(count)
	}
	for b.Loop() {
		small, large := best(10, 100_000), best(1, 1_000_000)
		b.ReportMetric(float64(large)/float64(small), "1M/100k")
		b.ReportMetric(float64(large.Milliseconds()), "ms/1M")
	}
	b.ReportMetric(0, "ns/op")
}
