package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"hpsimfs/cardio/pcsc"
	"hpsimfs/codec/aka"
)

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}

func median(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[len(times)/2])
}

// compare takes turns, so that the machine's moods fall on both, and reports the medians of the runs.
func compare(b *testing.B, runs int, ours, baseline func()) {
	b.Helper()
	var oursTimes, baselineTimes []time.Duration
	for b.Loop() {
		for range runs {
			oursTimes = append(oursTimes, timed(ours))
		}
		for range runs {
			baselineTimes = append(baselineTimes, timed(baseline))
		}
	}
	reportMedians(b, oursTimes, baselineTimes)
}

func reportMedians(b *testing.B, oursTimes, baselineTimes []time.Duration) {
	b.Helper()
	b.ReportMetric(median(oursTimes), "ns/op")
	b.ReportMetric(median(baselineTimes), "baseline-ns/op")
	b.ReportMetric(median(oursTimes)/median(baselineTimes), "ratio")
}

func (l *lab) exec(name string, args ...string) func() {
	return func() {
		cmd := exec.Command(name, args...)
		cmd.Dir, cmd.Env = l.dir, l.env
		ok(cmd.Run())
	}
}

func BenchmarkFromNothingToIMSI(b *testing.B) {
	p := newLab(b).withPCSC()
	p.insert(newTestCard(nil))
	var times []time.Duration
	for b.Loop() {
		times = append(times, timed(func() {
			p.exec("hpsimfs", "mount", "card")()
			p.exec("cat", "card/MF/ADF_HPSIM/EF_IMSI.json", "card/MF/ADF_HPSIM/EF_AD.json")()
		}))
		p.exec("hpsimfs", "unmount", "card")()
	}
	mount := p.start("hpsimfs mount --foreground card")
	p.run("await cat $APP/EF_IMSI.json $APP/EF_AD.json")
	b.ReportMetric(median(times), "ns/op")
	b.ReportMetric(float64(residentKiB(mount.Process.Pid))*1024/1e6, "MB")
}

func BenchmarkCatAgain(b *testing.B) {
	l := newLab(b)
	needIsolation(b)
	tmpfs := must(os.MkdirTemp("/run/pcscd", ""))
	l.run("hpsimfs mount --emulator card; cp -r card " + tmpfs)
	const file = "/card/MF/ADF_HPSIM/EF_IMSI.json"
	compare(b, 10, l.exec("cat", l.dir+file), l.exec("cat", tmpfs+file))
}

// emptyCtl takes any write, and answers any read with a line as long as a reply.
type emptyCtl struct{ fs.Inode }

func (*emptyCtl) Open(context.Context, uint32) (fs.FileHandle, uint32, syscall.Errno) {
	return nil, fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NONSEEKABLE, 0
}

func (*emptyCtl) Write(_ context.Context, _ fs.FileHandle, data []byte, _ int64) (uint32, syscall.Errno) {
	return uint32(len(data)), 0
}

func (*emptyCtl) Read(_ context.Context, _ fs.FileHandle, dest []byte, _ int64) (fuse.ReadResult, syscall.Errno) {
	return fuse.ReadResultData(dest[:141]), 0
}

const emptyServerVariable = "HPSIMFS_TEST_EMPTY_SERVER"

// serveEmpty is the baseline, in a process of its own as hpsimfs is.
func serveEmpty(dir string) {
	root := &fs.Inode{}
	server := must(fs.Mount(dir, root, &fs.Options{
		MountOptions: fuse.MountOptions{DirectMount: true},
		OnAdd: func(ctx context.Context) {
			root.AddChild("ctl", root.NewPersistentInode(ctx, &emptyCtl{}, fs.StableAttr{}), false)
		},
	}))
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	<-ctx.Done()
	ok(server.Unmount())
}

// challenger returns a write of the next of n fresh challenges, and a read of its reply.
func challenger(b *testing.B, path string, n int) func() {
	b.Helper()
	lines := make([][]byte, n)
	for i := range lines {
		lines[i] = []byte(challengeFor(aka.SQN(32+i)) + "\n")
	}
	fd, reply := must(syscall.Open(path, syscall.O_RDWR, 0)), make([]byte, 4096)
	b.Cleanup(func() { ok(syscall.Close(fd)) })
	return func() {
		must(syscall.Write(fd, lines[0]))
		lines = lines[1:]
		n := must(syscall.Read(fd, reply))
		if n != 141 {
			b.Fatalf("%s", reply)
		}
	}
}

func BenchmarkCtlRoundTrip(b *testing.B) {
	l := newLab(b)
	empty := l.start("env " + emptyServerVariable + "=empty " + must(os.Executable()))
	b.Cleanup(func() { empty.stop(syscall.SIGTERM) })
	l.run("hpsimfs mount --emulator card; await test -e empty/ctl")
	compare(b, 100, challenger(b, l.path("card/ctl"), 500_000), challenger(b, l.path("empty/ctl"), 500_000))
}

func BenchmarkBatch(b *testing.B) {
	l := newLab(b)
	l.run("vectors --sqn 32 --count 100000 > 100000; head -n 10000 100000 > 10000")
	var times [2][]time.Duration
	for b.Loop() {
		for i, count := range []string{"100000", "10000"} {
			l.run("hpsimfs mount --emulator card")
			times[i] = append(times[i], timed(l.exec("dash", "-c", "cat "+count+" > card/ctl")))
			l.run("same $(grep -c RESULT=ok card/ctl) " + count + "; hpsimfs unmount card")
		}
	}
	b.ReportMetric(median(times[0]), "ns/op")
	b.ReportMetric(1e5/median(times[0])*1e9, "vectors/s")
	b.ReportMetric(median(times[0])/median(times[1]), "ratio")
}

func BenchmarkCardFile(b *testing.B) {
	l := newLab(b)
	l.run("hpsimfs new card.json; up")
	content, dir := must(os.ReadFile(l.path("card.json"))), must(os.Open(l.dir))
	defer dir.Close()
	compare(b, 10, challenger(b, l.path("card/ctl"), 200_000), func() {
		f := must(os.Create(l.path("plain.new")))
		must(f.Write(content))
		ok(errors.Join(f.Sync(), f.Close(), syscall.Rename(f.Name(), l.path("plain")), dir.Sync()))
	})
}

// servePlainly answers vpcd over a socket with the default options.
func servePlainly(conn net.Conn) {
	card := newTestCard(nil)
	for length := uint16(0); binary.Read(conn, binary.BigEndian, &length) == nil; {
		message, reply := must(io.ReadAll(io.LimitReader(conn, int64(length)))), card.ATR()
		if len(message) > 1 {
			reply = card.Transmit(message)
		} else if !slices.Equal(message, []byte{4}) {
			continue
		}
		_, _ = conn.Write(append([]byte{0, byte(len(reply))}, reply...)) // the next read fails too
	}
}

func BenchmarkAPDUThroughPcscd(b *testing.B) {
	p := newLab(b).withPCSC()
	p.run("ln -sf " + p.socket() + " /run/pcscd/pcscd.comm") // where this process's libpcsclite looks
	defer os.Remove("/run/pcscd/pcscd.comm")
	p.start("hpsimfs serve --vpcd $VPCD")
	conn := must(net.Dial("tcp", p.address(1)))
	defer conn.Close()
	go servePlainly(conn)
	p.run(`await sh -c '[ $(hpsimfs readers | grep -c present) = 2 ]'`)
	status := func(slot string) func() {
		reader := pcsc.New(slot, false)
		must(reader.Connect())
		b.Cleanup(func() { reader.Disconnect(false) })
		return func() { must(reader.Transmit([]byte{0x80, 0xF2, 0, 0x0C, 0})) }
	}
	compare(b, 10, status("0"), status("1"))
}

func BenchmarkIdle(b *testing.B) {
	p := newLab(b).withPCSC()
	p.insert(newTestCard(nil))
	tasks := "/proc/" + strconv.Itoa(p.start("hpsimfs mount --foreground card").Process.Pid) + "/task/*/schedstat"
	p.run("await cat $APP/EF_IMSI.json; sleep 1")
	onCPU := func() (ns float64) {
		for _, task := range must(filepath.Glob(tasks)) {
			ns += must(strconv.ParseFloat(strings.Fields(string(must(os.ReadFile(task))))[0], 64))
		}
		return ns
	}
	before := onCPU()
	for b.Loop() {
		time.Sleep(30 * time.Second)
	}
	b.ReportMetric(100*(onCPU()-before)/float64(b.Elapsed()), "%CPU")
}

// cpuTime runs a command, and returns the processor time that it took.
func (l *lab) cpuTime(name string, args ...string) time.Duration {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = l.dir, l.env
	ok(cmd.Run())
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

// compareCPU is compare for two commands, by their processor time.
func (l *lab) compareCPU(b *testing.B, ours, baseline []string) {
	b.Helper()
	var oursTimes, baselineTimes []time.Duration
	for b.Loop() {
		oursTimes = append(oursTimes, l.cpuTime(ours[0], ours[1:]...))
		baselineTimes = append(baselineTimes, l.cpuTime(baseline[0], baseline[1:]...))
	}
	reportMedians(b, oursTimes, baselineTimes)
}

// debianPython is the one that has Debian's modules.
const debianPython = "/usr/bin/python3"

const (
	writeWorkbook = `import random, xlsxwriter
random.seed(1)
key = lambda: "%032X" % random.getrandbits(128)
code = lambda digits: "%0*d" % (digits, random.randrange(10**digits))
with xlsxwriter.Workbook("cards.xlsx") as book:
	cards = book.add_worksheet()
	cards.write_row(0, 0, "ICCID IMSI Ki OPc ADM1 PIN1 PUK1 PIN2 PUK2 ACC MSISDN KIC1".split())
	for n in range(1, 100001):
		cards.write_row(n, 0, ["8949%015d" % n, "26201%010d" % n, key(), key(), *map(code, [8, 4, 8, 4, 8]), "0001", "49170%07d" % n, key()])`
	readWorkbook = `import openpyxl
for row in openpyxl.load_workbook("cards.xlsx", read_only=True).active.values: pass`
)

func BenchmarkWorkbook(b *testing.B) {
	l := newLab(b)
	need(b, "time")
	if exec.Command(debianPython, "-c", "import openpyxl, xlsxwriter").Run() != nil {
		b.Skip("this benchmark needs python3-openpyxl and python3-xlsxwriter")
	}
	l.exec(debianPython, "-c", writeWorkbook)()
	// A child of this process would inherit its high-water mark, so time is the parent.
	l.compareCPU(b, strings.Fields("time -f %M -o peak hpsimfs-shipped sheet cards.xlsx --to open5gs"), []string{debianPython, "-c", readWorkbook})
	b.ReportMetric(must(strconv.ParseFloat(l.run("cat peak"), 64))*1024/1e6, "MB")
}

// BenchmarkStart compares with the last commit whose start was not slowed by reading sheets.
func BenchmarkStart(b *testing.B) {
	const baseline = "8a6bf3d"
	l := newLab(b)
	if exec.Command("git", "cat-file", "-e", baseline).Run() != nil {
		b.Skip("this benchmark needs the commit", baseline)
	}
	l.run(fmt.Sprintf(`git -C "$REPO" archive %s | tar -x; CGO_ENABLED=0 go build -trimpath -o baseline ./cmd/hpsimfs`, baseline))
	key := strings.Repeat("0f", 16)
	vector := func(program string) []string {
		return []string{program, "vector", "--k", key, "--opc", key, "--sqn", "32"}
	}
	l.compareCPU(b, vector(filepath.Join(scratch, "hpsimfs-shipped")), vector(l.path("baseline")))
}
