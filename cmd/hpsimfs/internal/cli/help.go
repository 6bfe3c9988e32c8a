package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
)

// helpTopics are what `hpsimfs help` explains beside the commands. Each has a manual page, hpsimfs-NAME.
var helpTopics = map[string]string{
	"ctl": `ctl is the file through which a mounted card gets challenges, PINs and keys.
Write one request a line, and read the reply from the same file:

  echo "$RAND $AUTN" > card/ctl
  cat card/ctl

A challenge gives RESULT=ok with RES, CK and IK, RESULT=sync-failure with AUTS,
or RESULT=mac-failure. Other requests include "pin PIN", "adm KEY" and "reset".
`,
	"tree": `A mounted card is a tree of files:

  MF/ADF_HPSIM/EF_IMSI       a file's bytes
  MF/ADF_HPSIM/EF_IMSI.json  its fields; write the ones that you want to change
  MF/EF_DIR/001              one record of a file
  ctl                        takes challenges, PINs and keys
  status.json                the state, and the reason for the latest refusal
`,
}

// helpCommand replaces cobra's, which has status 0 for a topic that it does not know.
func helpCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "help [COMMAND | ctl | tree]",
		Short:             "Explain a command, the file ctl, or the tree of a mount",
		ValidArgsFunction: completeHelp,
		RunE: func(help *cobra.Command, args []string) error {
			if len(args) == 1 && helpTopics[args[0]] != "" {
				_, err := fmt.Fprintf(help.OutOrStdout(), "%s\nThe rest is in `man hpsimfs-%s`, or docs/%[2]s.md.\n", helpTopics[args[0]], args[0])
				return err
			}
			cmd, _, err := help.Root().Find(args)
			if err != nil {
				return errors.New("there is no help on that; the topics are ctl, tree, and the commands that `hpsimfs help` lists")
			}
			cmd.InitDefaultHelpFlag()
			cmd.InitDefaultVersionFlag()
			return cmd.Help()
		},
	}
}

func completeHelp(help *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
	names := []string{"ctl", "tree"}
	for _, cmd := range help.Root().Commands() {
		names = append(names, cmd.Name())
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
