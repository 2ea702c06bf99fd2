package main

import (
	"github.com/spf13/cobra"

	"github.com/schedd/schedd/client"
)

func init() { register(groupOperate, newStatusCommand) }

func newStatusCommand(a *app) *cobra.Command {
	var (
		daemon serverFlags
		output format
	)
	cmd := &cobra.Command{
		Use:   "status DOMAIN",
		Short: "Show a domain's live state",
		Long: `Show a domain as of its executor's last report, even if the executor has gone.

The stored revision is ahead of the active one until the executor adopts it.`,
		Example: `  schedctl status avionics
  schedctl status avionics -o json`,
		Args:              takes("DOMAIN"),
		ValidArgsFunction: daemon.completeDomain,
		RunE: func(cmd *cobra.Command, args []string) error {
			return daemon.use(func(c *client.Client) error {
				status, err := c.GetState(cmd.Context(), args[0])
				if err != nil {
					return err
				}
				view := newStatusView(status)
				if output == formatJSON {
					return printJSON(a.stdout, view)
				}
				a.stdout.Printf("%s", view.render(a.stdout.Palette))
				return nil
			})
		},
	}
	daemon.add(cmd, localServer)
	addFormatFlag(cmd, &output)
	return cmd
}
