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

// Names lists the built-in workloads.
func Names() []string {
	names := make([]string, len(table))
	for i, workload := range table {
		names[i] = workload().Name
	}
	return names
}

// Named returns the built-in workload of that name.
func Named(name string) (Workload, error) {
	for _, workload := range table {
		if w := workload(); w.Name == name {
			return w, nil
		}
	}
	return Workload{}, fmt.Errorf("no workload is named %q; there are %s", name, strings.Join(Names(), ", "))
}
