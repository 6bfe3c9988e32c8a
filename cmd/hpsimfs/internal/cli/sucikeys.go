package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/suci"
)

// readSUCIKeys reads the values of --suci-key. Its errors repeat none, since users type a key where its file belongs.
func readSUCIKeys(settings []string) (keys []suci.Key, _ error) {
	for _, setting := range settings {
		key, err := readSUCIKey(setting)
		if err != nil {
			return nil, err
		}
		isTwin := func(other suci.Key) bool {
			return other.ID == key.ID && (other.Scheme == suci.Null) == (key.Scheme == suci.Null)
		}
		if slices.ContainsFunc(keys, isTwin) {
			return nil, errors.New("--suci-key gives one ID, or null, twice; the network knows each key by an ID of its own")
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func readSUCIKey(setting string) (suci.Key, error) {
	if strings.EqualFold(setting, "null") {
		return suci.Key{Scheme: suci.Null}, nil
	}
	digits, path, _ := strings.Cut(setting, "=")
	id, err := strconv.ParseUint(digits, 10, 8) // TS 31.102 4.4.11.8
	if err != nil || path == "" {
		return suci.Key{}, errors.New("--suci-key takes null, or ID=FILE, where ID is the network's number for the key, from 0 to 255")
	}
	key, err := parseFile(fmt.Sprint("--suci-key ", id), path, suci.ParseKey)
	key.ID = int(id)
	if key.MayBePrivate {
		notice("--suci-key %d is taken for a PUBLIC key of X25519, and goes to the card as it is; a private key must be given in PEM", id)
	}
	return key, err
}

// suciKeyPaths returns the files that the values of --suci-key name.
func suciKeyPaths(settings []string) (paths []string) {
	for _, setting := range settings {
		_, path, _ := strings.Cut(setting, "=")
		paths = append(paths, path)
	}
	return paths
}
