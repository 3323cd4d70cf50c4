package clock_test

import (
	"fmt"

	"github.com/squall-chaos/squall/clock"
)

func ExampleLamport() {
	var alice, bob clock.Lamport
	alice = alice.Tick().Tick() // a local event, then a send
	bob = bob.Receive(alice)
	fmt.Println(alice, bob)
	// Output: 2 3
}

func ExampleVector() {
	var start clock.Vector
	sent := start.Tick("alice")
	received := start.Receive("bob", sent)
	later := sent.Tick("alice")
	fmt.Println(sent, "is", sent.Compare(received), received)
	fmt.Println(later, "is", later.Compare(received), "with", received)
	// Output:
	// {alice:1} is before {alice:1, bob:1}
	// {alice:2} is concurrent with {alice:1, bob:1}
}

// Two clients read the same version and write through the same replica. Neither
// has seen the other's write, so both must be kept.
func ExampleDot() {
	read := clock.VectorOf(map[string]uint64{"n1": 1})
	first, second := clock.Dot{Node: "n1", Count: 2}, clock.Dot{Node: "n1", Count: 3}
	fmt.Println("the second write replaces the first:", read.Covers(first))

	read = read.With(first).With(second)
	fmt.Println("a write after reading both replaces them:", read.Covers(first) && read.Covers(second))
	// Output:
	// the second write replaces the first: false
	// a write after reading both replaces them: true
}
