package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/codec"
)

// readSUCIKeys reads the values of --suci-key. Its errors repeat none, since users type a key where its file belongs.
func readSUCIKeys(settings []string) (keys []codec.SUCIKey, _ error) {
	for _, setting := range settings {
		key, err := readSUCIKey(setting)
		if err != nil {
			return nil, err
		}
		hasSameID := func(other codec.SUCIKey) bool {
			return other.ID == key.ID && (other.Scheme == codec.NullScheme) == (key.Scheme == codec.NullScheme)
		}
		if slices.ContainsFunc(keys, hasSameID) {
			return nil, errors.New("--suci-key gives one ID, or null, twice; the network knows each key by an ID of its own")
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func readSUCIKey(setting string) (codec.SUCIKey, error) {
	if strings.EqualFold(setting, "null") {
		return codec.SUCIKey{Scheme: codec.NullScheme}, nil
	}
	digits, path, _ := strings.Cut(setting, "=")
	id, err := strconv.ParseUint(digits, 10, 8) // TS 31.102 4.4.11.8
	if err != nil || path == "" {
		return codec.SUCIKey{}, errors.New("--suci-key takes null, or ID=FILE, where ID is the network's number for the key, from 0 to 255")
	}
	var mayBePrivate bool
	key, err := parseFile(fmt.Sprint("--suci-key ", id), path, func(file []byte) (key codec.SUCIKey, err error) {
		key, mayBePrivate, err = suci.ParseKey(file)
		return key, err
	})
	if err != nil {
		return key, err
	}
	key.ID = int(id)
	if mayBePrivate {
		notice("--suci-key %d is taken for a PUBLIC key of X25519, and goes to the card as it is; make sure that it is one, since one private key in sixteen looks the same", id)
	}
	switch id {
	case 0:
		notice("--suci-key 0: neither Open5GS nor free5GC can use a key with the ID 0, since both count from 1")
	case math.MaxUint8:
		notice("--suci-key 255: Open5GS refuses a key with the ID 255, and takes 1 to 254")
	}
	return key, nil
}
