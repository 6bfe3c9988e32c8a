package fusefs_test

import (
	"context"
	"fmt"
	"os"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/fusefs"
)

// This mounts the demo card, reads its IMSI, and sends it a challenge. For the card in
// a reader, give cardio.Open the transport pcsc.New("", false).
func Example() {
	chip, err := emulator.New(emulator.Demo())
	check(err)
	session, err := cardio.Open(context.Background(), cardio.Direct(chip), cardio.Options{})
	check(err)
	dir, err := os.MkdirTemp("", "card")
	check(err)
	defer os.Remove(dir)

	check(fusefs.Prepare(dir))
	server, err := fusefs.Mount(dir, session, fusefs.Options{Backend: "emulator"})
	check(err)
	defer server.Close()
	defer session.Close()

	imsi, err := os.ReadFile(dir + "/MF/ADF_HPSIM/EF_IMSI")
	check(err)
	fmt.Printf("%x\n", imsi)

	check(os.WriteFile(dir+"/ctl", []byte("23553cbe9637a89d218ae64dae47bf35 55f328b43577b9b94a9ffac354dfafb3\n"), 0))
	reply, err := os.ReadFile(dir + "/ctl")
	check(err)
	fmt.Println(strings.Fields(string(reply))[:3])
	// Output:
	// 080910101032547698
	// [RESULT=ok RAND=23553cbe9637a89d218ae64dae47bf35 RES=a54211d5e3ba50bf]
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
