package supervisor

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/squall-chaos/squall/internal/timeline"
)

var errNoSkew = errors.New("this build cannot skew clocks")

type tracer struct{}

func (*tracer) seize(pid int) error {
	_ = unix.Kill(pid, unix.SIGKILL)
	return errNoSkew
}
func (*tracer) follow(int, func(unix.WaitStatus)) {}
func (*tracer) holds(int) bool                    { return false }
func (*tracer) forget(int)                        {}

// Probe says whether the clock of a command run as user can be skewed here.
func Probe(*User) error { return errNoSkew }

// SetSkew puts a skew in force, from now and over restarts.
func (*Supervisor) SetSkew(skew timeline.Skew) error {
	if skew == (timeline.Skew{}) {
		return nil
	}
	return errNoSkew
}

// MeasureSkew reads the node's clock.
func (*Supervisor) MeasureSkew() (Reading, error) { return Reading{}, errNoSkew }
