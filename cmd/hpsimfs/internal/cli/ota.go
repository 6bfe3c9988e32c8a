package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"hpsimfs/cardio/ota"
)

func otaCommand() *cobra.Command {
	var server ota.Server
	var listen, pskFile, script string
	var targets []string
	cmd := &cobra.Command{
		Use:   "ota [flags]",
		Short: "Run a remote administration server for the lab",
		Long: `Run a server for remote file and application management over HTTP and TLS with a
pre-shared key. It runs the script on each card that polls, each time, and
prints the results. A line of the script is one of:

  update MF/ADF_HPSIM/EF_IMSI.json {"imsi": "001010000000002"}
  update MF/ADF_HPSIM/EF_AD 00000002
  apdu 00a4080c022f05
  list
  lock hpsim
  unlock hpsim

An update in an application goes to that application's file manager. An emulated
card's goes by the application's own AID. A real card's has an AID from its
maker: name it with --target, as in --target hpsim=AID --target mf=AID.`,
		Example: `  openssl rand -hex 16 > psk.txt
  hpsimfs ota --psk-file psk.txt --script update.txt &
  hpsimfs new ota.json --ota-server 127.0.0.1:8443 --ota-psk-file psk.txt
  hpsimfs mount --card ota.json --bip-allow 127.0.0.1:8443 card`,
		Args: arguments(0),
		RunE: func(*cobra.Command, []string) (err error) {
			if pskFile == "" {
				return errors.New("give --psk-file")
			}
			server.PSKs, err = parseFile("--psk-file", pskFile, ota.ParsePSKs)
			if err != nil {
				return err
			}
			server.Script, err = parseFile("--script", script, ota.ParseScript)
			if err != nil {
				return err
			}
			if script != "" && server.Script.IsEmpty() {
				notice("--script has no commands, so nothing is sent to a card")
			}
			for _, target := range targets {
				if err := server.Targets.Add(target); err != nil {
					return fmt.Errorf("--target: %w", err)
				}
			}
			return runServer(server, listen)
		},
	}
	f := cmd.Flags()
	f.StringVar(&listen, "listen", "127.0.0.1:8443", "listen on `HOST:PORT`; with no HOST, on loopback")
	f.StringVar(&pskFile, "psk-file", "", "read the keys from `FILE`: on each line HEX, or IDENTITY:HEX")
	f.StringVar(&script, "script", "", "run the script in `FILE` on each card")
	f.StringArrayVar(&targets, "target", nil,
		"with `[DIR=]AID`, send scripts for DIR (mf, hpsim, usim, isim or an AID; by default all) to the file manager AID; repeatable")
	f.BoolVar(&server.Once, "once", false, "end after the first card, with status 1 if its script fails")
	return cmd
}

func runServer(server ota.Server, listen string) error {
	host, port, err := net.SplitHostPort(listen)
	if err != nil {
		return errors.New("--listen takes HOST:PORT")
	}
	if err := ota.Available(); err != nil {
		return exitError{exitNoDevice, err}
	}
	ctx, stop := untilSignal()
	defer stop()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	notice("listening on %s", listener.Addr())
	server.Report = func(line string) { fmt.Println(line) }
	server.TargetCure = func(dir string) string { return "name the right file manager with --target " + dir + "=AID" }
	return fromCard(server.Serve(ctx, listener))
}
