package backup

import (
	"github.com/squall-chaos/squall/clock"
	"github.com/squall-chaos/squall/targets"
)

// ownDiskOnly forgets that a reply also rests on what the other tier wrote.
func ownDiskOnly(h targets.Host) targets.Node {
	return newNode(h, func(backedUp, seen clock.Vector) bool {
		return seen.Get(h.Self()) <= backedUp.Get(h.Self())
	})
}

// noRestore makes backups and never reads them.
type noRestore struct{ targets.Node }

func (n noRestore) Receive(m targets.Message) {
	if m.Kind != "image" {
		n.Node.Receive(m)
	}
}
