package workloads

import (
	"fmt"
	"strings"
)

// table lists the built-in workloads.
var table = []func() Workload{
	// Registers, sets and counters.
	Register,
	CASRegister,
	RoamingReader,
	Set,
	Counter,

	// Locks.
	Mutex, FencedMutex,

	// Multicast.
	Multicast, Whiteboard,

	// Versioned stores.
	VersionedKV,
	RoamingWriter,

	// Snapshots, monitors, clocks and backups.
	snapshot,
	monitor,
	clockSync,
	backup,

	// Maelstrom.
	echo, uniqueIDs, broadcast, gSet, gCounter, pnCounter, linKV,
}

// Named returns the built-in workload of that name.
func Named(name string) (Workload, error) {
	names := make([]string, len(table))
	for i, workload := range table {
		w := workload()
		if w.Name == name {
			return w, nil
		}
		names[i] = w.Name
	}
	return Workload{}, fmt.Errorf("no workload is named %q; there are %s", name, strings.Join(names, ", "))
}
