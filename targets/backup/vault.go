package backup

import (
	"slices"

	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

// gap is how far a disk's count jumps after a wipe. Other nodes have seen the
// numbers of writes that were lost. The jump passes them all, so that nobody
// waits for one for ever, and no new write is mistaken for one.
const gap = 1 << 32

// status tells every disk how far the backups have got.
type status struct {
	BackedUp clock.Vector `json:"backedUp"`
	Restored string       `json:"restored,omitempty"` // the life that has just been sent its backup
	Lost     bool         `json:"lost,omitempty"`     // a disk was wiped, with its latest writes
}

// vault keeps the backup of every disk.
type vault struct {
	h      targets.Host
	values map[string][]history.Value
	counts map[string]uint64
	lives  map[string]string
}

func newVault(h targets.Host) *vault {
	return &vault{h, map[string][]history.Value{}, map[string]uint64{}, map[string]string{}}
}

func (v *vault) Request(r targets.Request) { v.h.Refuse(r, "this node only keeps backups") }

func (v *vault) Receive(m targets.Message) {
	var st status
	switch m.Kind {
	case "copy":
		var b batch
		if m.Decode(&b); b.Life != v.lives[m.From] {
			return
		}
		v.values[m.From] = append(v.values[m.From], b.Values...)
		first := v.counts[m.From] + 1
		v.counts[m.From] += uint64(len(b.Values))
		v.h.Record("store", map[string]any{"disk": m.From, "first": first, "last": v.counts[m.From]})
	case "restore":
		if _, st.Lost = v.lives[m.From]; st.Lost {
			v.counts[m.From] += gap
		}
		v.lives[m.From], st.Restored = m.ID, m.ID
		for values := range slices.Chunk(v.values[m.From], batchSize) {
			v.h.Send(m.From, "image", batch{m.ID, values})
		}
	}
	st.BackedUp = clock.VectorOf(v.counts)
	targets.Broadcast(v.h, "status", st)
}
