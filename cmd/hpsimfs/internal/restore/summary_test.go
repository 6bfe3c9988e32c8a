package restore

import (
	"errors"
	"fmt"
	"testing"
)

func TestARefusalNamesEachProblemOnce(t *testing.T) {
	restarts, mute := errors.New("restarts"), errors.New("mute")
	plan := Plan{Problems: []error{restarts, restarts, mute, restarts, mute}}
	others, chief := plan.Refusal()
	if got, want := fmt.Sprint(others, chief), "[mute] restarts (problems in all: 5)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
