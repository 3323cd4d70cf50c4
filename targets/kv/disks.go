package kv

import (
	"slices"
	"time"

	"github.com/squall-chaos/squall/targets"
)

// unevenDisks gives the nodes of kv-quorum disks of five speeds, so that a store
// takes effect at each after another delay. The algorithm does not need this: it
// makes the test harder. With equal disks, a write spreads to a majority faster
// than two reads can follow each other, and a missing write-back goes unseen.
func unevenDisks(start func(targets.Host) targets.Node) func(targets.Host) targets.Node {
	return func(h targets.Host) targets.Node {
		slowness := slices.Index(h.Nodes(), h.Self()) % 5
		return slowDisk{start(h), h, time.Duration(slowness) * 10 * time.Millisecond}
	}
}

type slowDisk struct {
	targets.Node
	host  targets.Host
	delay time.Duration
}

func (d slowDisk) Receive(m targets.Message) {
	if m.Kind == "store" {
		d.host.After(d.delay, func() { d.Node.Receive(m) })
		return
	}
	d.Node.Receive(m)
}
