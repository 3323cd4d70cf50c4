package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/squall-chaos/squall/internal/plain"
	"github.com/squall-chaos/squall/internal/starter"
)

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a starter test that runs as it is",
		Long: `Write a starter test that runs as it is: squall.yaml, a client in Python to
adapt, and a JSON Schema for editors. No existing file is changed.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			written, err := starter.Write(append(args, ".")[0])
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s\nNext: %s\n",
				plain.Line(strings.Join(written, ", ")), plain.Line(plain.Command("squall", "run", written[0])))
			return err
		},
	}
}

// toyCommand is the system that the starter tests.
func toyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "toy", Short: "The store that the starter test runs", Hidden: true}
	cmd.AddCommand(&cobra.Command{
		Use: "server NAME PORT", Args: cobra.ExactArgs(2),
		RunE: func(_ *cobra.Command, args []string) error { return starter.Serve(args[0], args[1]) },
	}, &cobra.Command{
		Use: "client", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return starter.Client(cmd.Context(), os.Getenv("SQUALL_ADDR"), cmd.InOrStdin(), cmd.OutOrStdout())
		},
	})
	return cmd
}
