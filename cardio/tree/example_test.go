package tree_test

import (
	"context"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
)

func ExampleView_Walk() {
	chip, err := emulator.New(emulator.Demo())
	if err != nil {
		panic(err)
	}
	session, err := cardio.Open(context.Background(), cardio.Direct(chip), cardio.Options{})
	if err != nil {
		panic(err)
	}
	defer session.Close()

	view := tree.NewView(session, tree.Options{})
	for item := range view.Walk(context.Background()) {
		fmt.Println(item.Name, item.Structure)
	}
	err = view.Do(context.Background(), func(card *cardio.Card) error {
		entry, err := tree.Resolve(card, "MF/ADF_HPSIM/EF_AD")
		if err != nil {
			return err
		}
		content, err := entry.Content(card)
		fmt.Printf("%x\n", content)
		return err
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// MF df
	// MF/EF_DIR linear-fixed
	// MF/EF_ICCID transparent
	// MF/EF_PL transparent
	// MF/EF_ARR linear-fixed
	// MF/ADF_HPSIM df
	// MF/ADF_HPSIM/EF_ARR linear-fixed
	// MF/ADF_HPSIM/EF_IMSI transparent
	// MF/ADF_HPSIM/EF_AD transparent
	// 00000002
}
