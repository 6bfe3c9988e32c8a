// Command hpsimfs mounts an HPSIM (3GPP TS 31.104) as a filesystem.
package main

import (
	"os"

	"hpsimfs/cmd/hpsimfs/internal/cli"
)

func main() { os.Exit(cli.Run()) }
