package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/term"

	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// Limits on the files that are read whole.
const (
	maxSmallFile = 1 << 20 // secrets, locations, PSKs and scripts
	maxBackup    = 32 << 20
)

// readFile reads a file of a bounded size, or standard input for -.
func readFile(path string, limit int64) (_ []byte, err error) {
	f := os.Stdin
	if path != "-" {
		f, err = os.Open(path)
		if err != nil {
			return nil, withoutPath(err)
		}
		defer f.Close()
	}
	b, err := io.ReadAll(io.LimitReader(f, limit+1))
	if int64(len(b)) > limit {
		return nil, fmt.Errorf("the file is over the limit of %d MiB", limit>>20)
	}
	return b, withoutPath(err)
}

// withoutPath drops the name from an error, since users type the key itself where its file belongs.
func withoutPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}

// parseFlag parses a flag's value into a variable, which keeps its default if the flag was not given.
func parseFlag[T any](into *T, flag, value string, parse func(string) (T, error)) (err error) {
	if value == "" {
		return nil
	}
	*into, err = parse(value)
	if err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	return nil
}

// parseFile reads and parses the file that a flag names. It returns the zero value if the flag was not given.
func parseFile[T any](flag, path string, parse func([]byte) (T, error)) (v T, _ error) {
	if path == "" {
		return v, nil
	}
	content, err := readFile(path, maxSmallFile)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENAMETOOLONG) {
		return v, fmt.Errorf("%s: there is no such file; give the name of a file, and not a key or other content", flag)
	}
	if err == nil {
		v, err = parse(content)
	}
	if err != nil {
		return v, fmt.Errorf("%s: %w", flag, err)
	}
	return v, nil
}

// readSecret reads the one line of a secret's file. For - on a terminal,
// the user is prompted, without echo. With no path, the secret is not given.
func readSecret(flag, path, prompt string, parse func(string) (apdu.Secret, error)) (keyring.Secret, error) {
	parseLine := func(file []byte) (keyring.Secret, error) {
		lines := slices.DeleteFunc(text.Lines(string(text.Decode(file))), func(line string) bool { return line == "" })
		if len(lines) != 1 {
			return keyring.Secret{}, fmt.Errorf("expected one line with the %s, and found %d", prompt, len(lines))
		}
		secret, err := parse(lines[0])
		return keyring.Secret{Source: flag, Value: &secret}, err
	}
	if path != "-" || !term.IsTerminal(int(os.Stdin.Fd())) {
		return parseFile(flag, path, parseLine)
	}
	typed, err := askPassword(prompt)
	if err != nil {
		return keyring.Secret{}, err
	}
	return parseLine(typed)
}

// askPassword leaves the terminal as it was, even after Ctrl-C.
func askPassword(prompt string) ([]byte, error) {
	fd := int(os.Stdin.Fd())
	state, err := term.MakeRaw(fd)
	if err != nil {
		return nil, err
	}
	defer func() { _ = term.Restore(fd, state) }()
	line, err := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stderr}, "").ReadPassword(prompt + ": ")
	if errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("no %s was given", prompt)
	}
	return []byte(line), err
}

// resolveServer returns the addresses of HOST:PORT, with IPv4 first. A card names its server by address.
func resolveServer(flag, server string) ([]netip.AddrPort, error) {
	host, digits, err := net.SplitHostPort(server)
	port, _ := strconv.ParseUint(digits, 10, 32)
	validPort := port > 0 && port <= math.MaxUint16
	if err != nil || host == "" || !validPort {
		return nil, fmt.Errorf("%s takes HOST:PORT, such as 127.0.0.1:8443 or [::1]:8443", flag)
	}
	ips, err := net.DefaultResolver.LookupNetIP(context.Background(), "ip", host)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	var addresses []netip.AddrPort
	for _, ip := range ips {
		addresses = append(addresses, netip.AddrPortFrom(ip.Unmap(), uint16(port)))
	}
	slices.SortFunc(addresses, netip.AddrPort.Compare)
	return addresses, nil
}
