// Package inspect reads a card in one way, whether it is in a session of our own or another hpsimfs has mounted it.
package inspect

import (
	"iter"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Card is a [*cardio.Card], which describes the methods, or a [*Mount]. It changes no file.
type Card interface {
	ICCID() string
	Application() cardio.Application
	Directory() iter.Seq2[cardio.Application, error]
	Expect(codec.Path)
	FCP(codec.Path) (apdu.FCP, error)
	Rules(codec.Path) (codec.Rules, error)
	Read(p codec.Path, record int) ([]byte, error)
	Authenticate(aka.Challenge) (aka.Answer, error)
}
