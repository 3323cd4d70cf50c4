package cristian

import (
	"time"

	"github.com/squall-chaos/squall/targets"
)

// ignoresRoundTrip believes that the server's answer took no time to arrive.
func ignoresRoundTrip(h targets.Host) targets.Node {
	n := newNode(h)
	n.estimate = func(server time.Time, _ time.Duration) time.Time { return server }
	return n
}
