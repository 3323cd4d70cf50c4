// Package docker runs clusters in containers.
package docker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/squall-chaos/squall/internal/driver"
)

// ErrNoEngine says that no Docker engine that Squall can use has answered.
var ErrNoEngine = errors.New("no Docker engine")

// Runtime is the [driver.Runtime] of containers.
type Runtime struct{ engine *engine }

// New finds the engine. If none answers, the error wraps [ErrNoEngine].
func New(ctx context.Context) (*Runtime, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	host, err := findEngine(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoEngine, err)
	}
	var e *engine
	if err = checkLocal(host); err == nil {
		e, err = dialEngine(ctx, host)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: tried %s: %w", ErrNoEngine, host, err)
	}
	return &Runtime{e}, nil
}

// Name returns "docker".
func (*Runtime) Name() string { return "docker" }

// Start brings up a cluster.
func (*Runtime) Start(context.Context, driver.Setup) (driver.Driver, error) {
	return nil, errors.ErrUnsupported
}

// Close removes everything that the runtime made.
func (r *Runtime) Close() error { return r.engine.api.Close() }
