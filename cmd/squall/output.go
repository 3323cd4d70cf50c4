package main

import (
	"cmp"
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/squall-chaos/squall/checkers"
	"github.com/squall-chaos/squall/reports"
)

// jsonFlag adds --json to cmd.
func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print the result as JSON, and nothing else, on standard output")
}

func printJSON(cmd *cobra.Command, v any) error {
	enc := json.NewEncoder(cmd.OutOrStdout())
	enc.SetIndent("", "  ")
	return enc.Encode(v)
}

// conclude prints an outcome as JSON or by text, and returns the error that sets
// the exit status for its verdict.
func conclude(cmd *cobra.Command, asJSON bool, outcome any, text func(io.Writer) error, v checkers.Verdict) (err error) {
	if asJSON {
		err = printJSON(cmd, outcome)
	} else {
		err = text(cmd.OutOrStdout())
	}
	return cmp.Or(err, exitFor(v))
}

func printResult(cmd *cobra.Command, r *reports.Result, asJSON bool) error {
	return conclude(cmd, asJSON, r, func(w io.Writer) error { return reports.Text(w, r) }, r.Verdict)
}
