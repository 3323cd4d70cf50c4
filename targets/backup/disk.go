package backup

import (
	"slices"
	"time"

	"github.com/squall-chaos/squall/history"
	"github.com/squall-chaos/squall/targets"
)

const (
	lag       = 10 * time.Millisecond // how long a write waits for others to be copied with
	batchSize = 500                   // the most writes in one message
)

// batch is a run of writes on its way to the vault, or back from it.
type batch struct {
	Life   string          `json:"life"`
	Values []history.Value `json:"values"`
}

// disk is a log of writes that copies itself to the vault in the background.
type disk struct {
	h      targets.Host
	values []history.Value
	count  uint64 // the number of the latest write
	dirty  int    // how many of the latest values have not been sent to the vault

	// life tells this start of the node from earlier ones, whose messages may
	// still be about. It is the ID of the message that asked for the backup.
	life  string
	ready bool // the backup has been restored
}

// newDisk cannot tell a first start from one after a wipe, so it always restores.
func newDisk(h targets.Host) *disk {
	h.Record("start", nil)
	return &disk{h: h, values: []history.Value{}, life: h.Send(vaultOf(h.Nodes()), "restore", nil)}
}

// restore takes back a piece of the backup.
func (d *disk) restore(m targets.Message) {
	var b batch
	if m.Decode(&b); b.Life == d.life {
		d.values = append(d.values, b.Values...)
	}
}

// resume opens the disk for writing, if st is the status that follows its backup.
func (d *disk) resume(st status) {
	if st.Restored == d.life {
		d.count, d.ready = st.BackedUp.Get(d.h.Self()), true
	}
}

// write appends a value, and returns the number of the write.
func (d *disk) write(value history.Value) uint64 {
	d.values = append(d.values, value)
	d.count++
	d.h.Record("write", map[string]any{"number": d.count, "value": value})
	if d.dirty++; d.dirty == 1 {
		d.h.After(lag, d.copy)
	}
	return d.count
}

func (d *disk) copy() {
	for values := range slices.Chunk(d.values[len(d.values)-d.dirty:], batchSize) {
		d.h.Send(vaultOf(d.h.Nodes()), "copy", batch{d.life, values})
	}
	d.dirty = 0
}
