package history_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/squall-chaos/squall/history"
)

func ExampleRead() {
	edn := strings.NewReader(`
		{:process 0, :type :invoke, :f :cas, :value [1 2]}
		{:process 1, :type :invoke, :f :read, :value nil}
		{:process 0, :type :ok, :f :cas, :value [1 2]}`)
	h, err := history.Read(context.Background(), history.ReadOptions{}, history.Source{Name: "history.edn", Data: edn})
	if err != nil {
		log.Fatal(err)
	}
	ops, err := h.Ops()
	if err != nil {
		log.Fatal(err)
	}
	for _, op := range ops {
		call := h.At(op.Call)
		fmt.Println(call.F, call.Value, op.Outcome)
	}
	// Output:
	// cas [1,2] ok
	// read null info
}

func ExampleWriter() {
	w := history.NewWriter(os.Stdout, []string{"n1"})
	if err := w.Write(history.Entry{Type: history.Invoke, F: "write", Key: history.V("x"), Value: history.V(3)}); err != nil {
		log.Fatal(err)
	}
	if err := w.Flush(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// {"squall":1,"nodes":["n1"]}
	// {"index":0,"time":0,"process":0,"type":"invoke","f":"write","key":"x","value":3}
}

func ExampleV() {
	type point struct{ Y, X float64 }
	v := history.V(point{Y: 2, X: 1e3})
	fmt.Println(v, v == history.V(map[string]int{"X": 1000, "Y": 2}))
	// Output: {"X":1000,"Y":2} true
}
