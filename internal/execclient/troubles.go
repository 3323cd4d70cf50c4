package execclient

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// kind is a way in which a client fails to answer, as it reads in a sentence.
type kind string

const (
	hung    kind = "timed out"
	died    kind = "died"
	rubbish kind = "broke the protocol"
)

// trouble is the first failure of one kind in one sort of operation.
type trouble struct {
	kind  kind
	f     string
	text  string
	count int
}

// troubles keeps what went wrong with a run's clients, for its result.
type troubles struct {
	patience time.Duration
	giveUp   func(error)
	// deaf says that a client never began to read and none has answered, so that
	// waiting for the next to start would only cost time.
	deaf atomic.Bool

	mu       sync.Mutex
	began    time.Time       // the first operation
	answered map[string]bool // by f
	seen     []trouble
}

func (t *troubles) begin() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.began.IsZero() {
		t.began = time.Now()
	}
}

func (t *troubles) answer(f string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.answered[f] = true
	t.deaf.Store(false)
}

func (t *troubles) anyAnswer() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.answered) > 0
}

func (t *troubles) add(one trouble) {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.seen, func(old trouble) bool { return old.kind == one.kind && old.f == one.f })
	if i < 0 {
		i, t.seen = len(t.seen), append(t.seen, one)
	}
	t.seen[i].count++
	if len(t.answered) == 0 && time.Since(t.began) > t.patience {
		t.giveUp(errors.New("no client has answered any operation"))
	}
}

// Remarks says what went wrong with the clients, once for each kind of failure. It
// is a doubt if a sort of operation was never answered, since that sort went
// untested. Otherwise the history accounts for it, and it is a note.
func (t *troubles) Remarks() (doubts, notes []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, k := range []kind{rubbish, died, hung} {
		var first *trouble
		count := 0
		for i, one := range t.seen {
			if one.kind != k {
				continue
			}
			if count += one.count; first == nil || t.answered[first.f] && !t.answered[one.f] {
				first = &t.seen[i]
			}
		}
		if first == nil {
			continue
		}
		times, advice := fmt.Sprintf("%d times", count), ""
		if count == 1 {
			times = "once"
		}
		if k == hung {
			advice = " Does the client end each answer with a newline, and flush standard output?"
		}
		text := fmt.Sprintf("A client %s and was replaced, %s. For one, %s", k, times, first.text)
		if t.answered[first.f] {
			notes = append(notes, text)
		} else {
			doubts = append(doubts, fmt.Sprintf("No %s was ever answered.%s %s", first.f, advice, text))
		}
	}
	return doubts, notes
}
