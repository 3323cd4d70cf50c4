package catalog

// Limit is a known limit: correct code, an assumption broken, and a violation
// expected. Every promise of the target but Breaks and Spoils must still hold.
type Limit struct {
	Target string
	Name   string
	About  string

	Faults   []string // the faults that break the assumption
	Schedule string   // or a schedule in words, for nemesis.Parse
	Check    string   // a property to judge that the target does not promise

	Breaks string
	Spoils []string // promises that may fall with it
}

// Limits are the known limits of the built-in targets.
var Limits = []Limit{
	// Mutual exclusion.

	// Multicast.

	// Key-value stores.
	{
		Target: "kv-lww", Name: "skewed-clocks", About: "a write stamped by a fast clock outlives the writes that follow it",
		Faults: []string{"clock"}, Breaks: "no-lost-update",
	},
	{
		Target: "kv-versioned", Name: "not-linearizable", About: "a replica answers without hearing from the others, so reads can be stale",
		Faults: []string{"partition"}, Check: "linearizable", Breaks: "linearizable",
	},

	// Snapshots, monitors, clocks and backups.
	{
		Target: "monitor-bounded", Name: "late-notice", About: "sees an inconsistent cut when a notice takes longer than δ",
		Faults: []string{"delay"}, Breaks: "consistent-cut",
	},
}
