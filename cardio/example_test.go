package cardio_test

import (
	"context"
	"encoding/hex"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

func Example() {
	chip, err := emulator.New(emulator.Demo())
	if err != nil {
		panic(err)
	}
	ctx := context.Background()
	session, err := cardio.Open(ctx, cardio.Direct(chip), cardio.Options{})
	if err != nil {
		panic(err)
	}
	defer session.Close()

	tokens, _ := hex.DecodeString("23553cbe9637a89d218ae64dae47bf35" + "55f328b43577b9b94a9ffac354dfafb3")
	err = session.Do(ctx, func(card *cardio.Card) error {
		content, err := card.Read(card.Application().Path.Child(codec.FIDIMSI), 0)
		if err != nil {
			return err
		}
		fmt.Println(codec.DecodeIMSI(content))
		answer, err := card.Authenticate(aka.Challenge{RAND: aka.RAND(tokens), AUTN: aka.AUTN(tokens[16:])})
		fmt.Printf("RES %x\n", answer.Result.RES)
		return err
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// 001010123456789 <nil>
	// RES a54211d5e3ba50bf
}
