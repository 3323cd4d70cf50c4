// Package check judges a recorded history: it is `squall check` without the
// command line.
package check

import "github.com/squall-chaos/squall/history"

// Options are the settings of one check.
type Options struct {
	Model     string
	Initial   history.Value // the state before the first operation
	Porcupine bool          // leave linearizability to Porcupine alone
	Complete  bool          // the history ran until the system was quiet
}
