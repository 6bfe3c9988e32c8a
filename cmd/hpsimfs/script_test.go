package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestShell runs each script under both shells, on a card file and through serve, vpcd and pcscd,
// and once more at a real card's speed.
func TestShell(t *testing.T) {
	needs := map[string][]string{"read.sh": {"getfattr", "rsync"}, "write.sh": {"perl"}, "osmo.sh": {"osmo-auc-gen"}, "ota.sh": {"openssl"}}
	for _, script := range must(filepath.Glob("testdata/shell/*.sh")) {
		for _, variant := range []string{"bash/card", "dash/card", "bash/reader", "dash/reader", "bash/slow"} {
			t.Run(filepath.Base(script)+"/"+variant, func(t *testing.T) {
				t.Parallel()
				l := newLab(t)
				switch filepath.Base(variant) {
				case "reader":
					l.withPCSC()
				case "slow":
					l.withSlowReader()
				}
				l.shell = filepath.Dir(variant)
				need(t, append(needs[filepath.Base(script)], l.shell)...)
				l.run(". " + must(filepath.Abs(script)))
			})
		}
	}
}

// TestCommands runs the commands that need no mount.
func TestCommands(t *testing.T) {
	t.Parallel()
	need(t, "jq")
	needIsolation(t) // one case counts on there being no pcscd and no vpcd
	testscript.Run(t, testscript.Params{
		Dir: "testdata/commands",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, "GORACE="+os.Getenv("GORACE"),
				"K=465b5ce8b199b49faa5f0a2ee238a6bc", "OPC=cd63cb71954a9f4e48a5994e37a02baf", "OP=cdc202d5123e20f62b6d676ac72cb318")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				err := ts.Exec(args[1], args[2:]...)
				if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
					ts.Fatalf("want status %s, got %v", args[0], err)
				}
			},
		},
	})
}
