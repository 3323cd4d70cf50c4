package checkers

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/squall-chaos/squall/history"
)

// scaling reports how many times as long c takes on 1,000,000 events as on
// 100,000. The generated histories must be valid.
//
// Ten small histories are held and judged against one large one, so that both
// sizes meet the same heap and cold caches. They take turns, so that a slow
// spell of the machine hits both, and the median of nine turns or more counts.
func scaling(b *testing.B, c Checker, generate func(events int) *history.History) {
	b.Helper()
	judge := func(histories ...*history.History) time.Duration {
		runtime.GC()
		start := time.Now()
		for _, h := range histories {
			if f, err := c.Judge(b.Context(), &Input{History: h, Complete: true}); err != nil || f.Verdict != Valid {
				b.Fatalf("%d events: %v: %s (%v)", h.Len(), f.Verdict, f.Summary, err)
			}
		}
		return time.Since(start) / time.Duration(len(histories))
	}
	short, long := make([]*history.History, 10), generate(1_000_000)
	for i := range short {
		short[i] = generate(100_000)
	}
	for b.Loop() {
		var ratios []float64
		large := time.Hour
		for began := time.Now(); len(ratios) < 9 || time.Since(began) < 4*time.Second; {
			small, took := judge(short...), judge(long)
			ratios, large = append(ratios, float64(took)/float64(small)), min(large, took)
		}
		slices.Sort(ratios)
		b.ReportMetric(ratios[len(ratios)/2], "1M/100k")
		b.ReportMetric(float64(large.Milliseconds()), "ms/1M")
	}
	b.ReportMetric(0, "ns/op")
}
