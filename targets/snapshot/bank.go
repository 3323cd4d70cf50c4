package snapshot

import (
	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// endowment is each node's tokens at the start. Every transfer holds at least
// one, so this also bounds how many can be in flight, and the size of a part.
const endowment = 30

// transfer moves tokens to another node, which passes them on Hops more times.
type transfer struct {
	Tokens int           `json:"tokens"`
	Hops   int           `json:"hops"`
	Stamp  clock.Lamport `json:"stamp,omitempty"`
}

// bank is the application whose state the snapshots record.
type bank struct {
	h      targets.Host
	tokens int
	// stamp runs before tokens leave, and returns the time that they carry.
	stamp func() clock.Lamport
}

func newBank(h targets.Host, stamp func() clock.Lamport) bank {
	h.Record("endow", endowment)
	return bank{h: h, tokens: endowment, stamp: stamp}
}

// pass serves a client's request to set some tokens moving.
func (b *bank) pass(r targets.Request) {
	var t transfer
	r.Decode(&t)
	t.Tokens = min(t.Tokens, b.tokens)
	if t.Tokens <= 0 {
		b.h.Refuse(r, "no tokens to pass")
		return
	}
	b.send(t)
	b.h.Reply(r, t.Tokens)
}

// accept takes in a transfer, and sends it on if it has hops left.
func (b *bank) accept(t transfer) {
	b.tokens += t.Tokens
	if t.Hops > 0 {
		t.Hops--
		b.send(t)
	}
}

func (b *bank) send(t transfer) {
	t.Stamp = b.stamp()
	b.tokens -= t.Tokens
	peers := b.h.Peers()
	b.h.Send(peers[b.h.Rand().IntN(len(peers))], "transfer", t)
}
