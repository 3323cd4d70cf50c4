package clock

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/squall-chaos/squall/internal/syntax"
)

// MarshalJSON writes v as an object of counts.
func (v Vector) MarshalJSON() ([]byte, error) {
	b := append(make([]byte, 0, 2+16*len(v.nodes)), '{')
	for i, node := range v.nodes {
		if i > 0 {
			b = append(b, ',')
		}
		b = strconv.AppendUint(append(syntax.Quote(b, node), ':'), v.counts[i], 10)
	}
	return append(b, '}'), nil
}

// UnmarshalJSON reads an object of counts. Reading many vectors through one
// variable saves memory, because they share the names of their nodes.
func (v *Vector) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		*v = Vector{}
		return nil
	}
	read := Vector{v.nodes[:0:0], make([]uint64, 0, len(v.nodes))}
	shared, sorted := true, true
	err := syntax.Fields(data, func(node, value []byte) error {
		count, ok := syntax.Uint(value)
		if !ok {
			return fmt.Errorf("the count for %q is %.40s, not a whole number from 0 up", node, value)
		}
		if count == 0 {
			return nil
		}
		n := len(read.nodes)
		if shared = shared && n < len(v.nodes) && v.nodes[n] == string(node); shared {
			read.nodes = v.nodes[: n+1 : n+1]
		} else {
			read.nodes = append(read.nodes, v.nameLike(node))
			sorted = sorted && (n == 0 || read.nodes[n-1] < read.nodes[n])
		}
		read.counts = append(read.counts, count)
		return nil
	})
	if err != nil {
		return err
	}
	if !sorted {
		counts := make(map[string]uint64, len(read.nodes))
		for node, count := range read.All() {
			counts[node] = count
		}
		read = VectorOf(counts)
	}
	if read.sameNodes(*v) {
		read.nodes = v.nodes
	}
	if read.IsZero() {
		read = Vector{}
	}
	*v = read
	return nil
}

// nameLike returns name as a string, which is v's own if v has it.
func (v Vector) nameLike(name []byte) string {
	if i, ok := slices.BinarySearch(v.nodes, string(name)); ok {
		return v.nodes[i]
	}
	return string(name)
}
