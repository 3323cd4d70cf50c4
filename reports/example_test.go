package reports_test

import (
	"fmt"
	"os"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/reports"
)

func ExampleText() {
	r := &reports.Result{
		Target:  "orders.jsonl",
		Command: "squall check --model fifo-multicast orders.jsonl",
		Checks: []checkers.Finding{
			{Property: "integrity", Verdict: checkers.Valid, Exercised: map[string]int{"deliveries": 6}},
			{Property: "fifo-order", Verdict: checkers.Invalid, Summary: "n2 delivered m2 before m1."},
		},
	}
	r.Conclude()
	if err := reports.Text(os.Stdout, r); err != nil {
		fmt.Println(err)
	}
	// Output:
	// INVALID  orders.jsonl
	//   VIOLATED  fifo-order  n2 delivered m2 before m1.
	//   held      integrity   deliveries: 6
	// Run again:  squall check --model fifo-multicast orders.jsonl
}

func ExampleIndex() {
	caught := &reports.Result{
		Target: "kv-quorum", Bug: "no-write-back", Verdict: checkers.Invalid,
		Case: &reports.Case{Breaks: "linearizable", Met: true},
	}
	x := reports.Index{Title: "nightly", Runs: []*reports.Result{caught}}
	fmt.Println(x, "-", x.Verdict())

	x.Doubts = []string{"Shard 2 of 3 is missing."}
	fmt.Println(x, "-", x.Verdict())
	// Output:
	// 1 run: 1 passed - valid
	// 1 run: 1 passed - unknown
}
