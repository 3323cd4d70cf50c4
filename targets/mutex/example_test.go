package mutex_test

import (
	"fmt"

	"github.com/squall-chaos/squall/targets/mutex"
)

func Example() {
	for _, bug := range mutex.RicartAgrawala.Bugs {
		fmt.Println(bug.Name, "breaks", bug.Breaks)
	}
	// Output:
	// replies-while-inside breaks mutual-exclusion
	// forgets-reply breaks liveness
}
