package kv

import "github.com/squall-chaos/squall/targets"

// noWriteBack answers a read after its first round.
type noWriteBack struct{ *quorum }

func (q noWriteBack) Request(r targets.Request) {
	if r.F != "read" {
		q.quorum.Request(r)
		return
	}
	q.ask("query", r.Key, stamped{}, func(newest stamped) { q.host.Reply(r, newest.Value) })
}

// readsOne answers a read from the node's own copy.
type readsOne struct{ *quorum }

func (q readsOne) Request(r targets.Request) {
	if r.F != "read" {
		q.quorum.Request(r)
		return
	}
	q.host.Reply(r, q.copies[r.Key].Value)
}
