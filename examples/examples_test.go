//go:build examples

package examples_test

import (
	"path/filepath"
	"testing"

	"github.com/squall-chaos/squall/harness"
	"github.com/squall-chaos/squall/nemesis"
)

// cases give each test file its expected outcome. One with no Breaks must be valid.
var cases = map[string]harness.Test{
	"etcd":                   {File: "etcd/linearizable.yaml"},
	"etcd-serializable":      {File: "etcd/serializable.yaml", Breaks: []string{"linearizable"}},
	"redis-sentinel":         {File: "redis/sentinel.yaml", Breaks: []string{"no-lost-update"}},
	"redis-lock":             {File: "redis/lock.yaml", Breaks: []string{"mutual-exclusion"}},
	"redis-lock-no-faults":   {File: "redis/lock.yaml", Faults: []nemesis.Kind{}},
	"broadcast":              {File: "maelstrom/broadcast.yaml"},
	"broadcast-no-resend":    {File: "maelstrom/broadcast-no-resend.yaml", Breaks: []string{"no-lost-update"}},
	"ricart-agrawala":        {File: "maelstrom/ricart-agrawala.yaml"},
	"ricart-agrawala-broken": {File: "maelstrom/ricart-agrawala-broken.yaml", Breaks: []string{"mutual-exclusion"}},
}

func TestExample(t *testing.T) {
	covered := map[string]bool{}
	for name, test := range cases {
		covered[test.File] = true
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			harness.Verify(t, test)
		})
	}
	files, _ := filepath.Glob("*/*.yaml")
	for _, file := range files {
		if !covered[file] {
			t.Errorf("%s has no expected outcome", file)
		}
	}
}
