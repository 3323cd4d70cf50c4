package queue

import (
	"context"
	"testing"
)

func TestItemsComeInOrderAndOutliveTheContext(t *testing.T) {
	q := New[int]()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		for i := range 10_000 {
			q.Put(i)
		}
		cancel()
	}()
	count := 0
	for item, ok := q.Take(ctx); ok; item, ok = q.Take(ctx) {
		if item != count {
			t.Fatalf("got %d, want %d", item, count)
		}
		count++
	}
	if count != 10_000 {
		t.Errorf("got %d items", count)
	}
}
