package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/squall-chaos/squall/clock"
)

// BenchmarkRead reads 1,000,000 operations, which are two million lines, in each
// format. Its peer is encoding/json, decoding the JSON lines and keeping nothing.
func BenchmarkRead(b *testing.B) {
	generate := func(line string) []byte {
		var text []byte
		for i := range 2_000_000 {
			text = fmt.Appendf(text, line, i*1000, i/2%10, [...]string{"invoke", "ok"}[i%2], i/2)
		}
		return text
	}
	const jsonLine = `{"time":%d,"process":%d,"type":"%s","f":"write","value":%d}` + "\n"
	dec, start := json.NewDecoder(bytes.NewReader(generate(jsonLine))), time.Now()
	for dec.More() {
		var e struct {
			Time, Process int
			Type, F       string
			Value         json.RawMessage
		}
		if err := dec.Decode(&e); err != nil {
			b.Fatal(err)
		}
	}
	peer := time.Since(start)

	for _, format := range [][2]string{
		{"json", jsonLine},
		{"edn", "{:time %d, :process %d, :type :%s, :f :write, :value %d}\n"},
		{"text", "%[2]d\t:%[3]s\t:write\t%[4]d\n"},
	} {
		b.Run(format[0], func(b *testing.B) {
			text := generate(format[1])
			before := liveBytes()
			var h *History
			for b.Loop() {
				var err error
				if h, err = Read(b.Context(), ReadOptions{}, Source{"bench", bytes.NewReader(text)}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(peer)*float64(b.N)/float64(b.Elapsed()), "x-encoding/json")
			b.ReportMetric((liveBytes()-before)/1e6, "MB-held")
			runtime.KeepAlive(h)
			runtime.KeepAlive(text)
		})
	}
}

// BenchmarkReadLog reads 1,000,000 events of five hosts in GoVector's form, and
// recovers their messages.
func BenchmarkReadLog(b *testing.B) {
	var text []byte
	var clocks [5]clock.Vector
	for i := range 1_000_000 {
		at, host := i%5, "n"+strconv.Itoa(i%5)
		if i%3 == 0 {
			clocks[at] = clocks[at].Merge(clocks[i/7%5])
		}
		clocks[at] = clocks[at].Tick(host)
		stamp, _ := clocks[at].MarshalJSON()
		text = fmt.Appendf(text, "%s %s\nevent %d\n", host, stamp, i)
	}
	for b.Loop() {
		if _, err := Read(b.Context(), ReadOptions{}, Source{"bench", bytes.NewReader(text)}); err != nil {
			b.Fatal(err)
		}
	}
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
