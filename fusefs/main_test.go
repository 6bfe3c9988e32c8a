package fusefs

import (
	"flag"
	"log"
	"os"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/apdu"
)

// Only the example mounts anything. The tests call the nodes and handles as the kernel would,
// and those in cmd/hpsimfs show that a real kernel and real shells agree.
func TestMain(m *testing.M) {
	flag.Parse()
	if err := checkFUSE(); err != nil && os.Getenv("CI") != "true" {
		log.Print("the example is skipped: ", err)
		if err := flag.Set("test.skip", "^Example"); err != nil {
			log.Fatal(err)
		}
	}
	os.Exit(m.Run())
}

// unmountedServer returns a server of the demo card that no kernel knows of.
func unmountedServer(t *testing.T, options cardio.Options) *Server {
	t.Helper()
	chip, err := emulator.New(emulator.Demo())
	if err != nil {
		t.Fatal(err)
	}
	session, err := cardio.Open(t.Context(), cardio.Direct(chip), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(session.Close)
	return newServer(session, Options{})
}

func verifyADM(t *testing.T, s *Server) {
	t.Helper()
	err := s.session.Do(t.Context(), func(c *cardio.Card) error {
		return c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.ADM1, Secret: emulator.Demo().ADM})
	})
	if err != nil {
		t.Fatal(err)
	}
}

func nodeAt(s *Server, path string) *cardNode {
	return &cardNode{fixedNode: fixedNode{server: s, path: path}}
}

func lastError(s *Server) string {
	if err := s.session.Status().LastError; err != nil {
		return err.Error()
	}
	return ""
}
