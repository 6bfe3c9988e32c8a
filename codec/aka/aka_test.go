package aka

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		panic(err)
	}
	return b
}

func readSets(t *testing.T, name string, want int) (sets [][][]byte) {
	t.Helper()
	file, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(file)) {
		if line[0] != '#' {
			var set [][]byte
			for field := range strings.FieldsSeq(line) {
				set = append(set, unhex(field))
			}
			sets = append(sets, set)
		}
	}
	if len(sets) != want {
		t.Fatalf("%s has %d sets, want %d", name, len(sets), want)
	}
	return sets
}

func checkFunctions(t *testing.T, n int, f functions, set [][]byte) {
	t.Helper()
	rand, sqn, amf := RAND(set[1]), sqnOf(set[2]), AMF(set[3])
	r, ak := f.f2345(rand)
	f5, f5star := ak.bytes(), f.f5star(rand).bytes()
	for i, got := range [][]byte{f.f1(rand, sqn, amf), f.f1star(rand, sqn, amf), r.RES, r.CK, r.IK, f5[:], f5star[:]} {
		if !bytes.Equal(got, set[6+i]) {
			t.Errorf("set %d, output %d: got %x, want %x", n+1, i, got, set[6+i])
		}
	}
}

func TestMilenageSets(t *testing.T) {
	for n, set := range readSets(t, "milenage.txt", 21) {
		keys, err := Keys{Algorithm: Milenage, K: set[0]}.WithOP(set[4])
		if err != nil || !bytes.Equal(keys.OPc, set[5]) {
			t.Fatalf("set %d: OPc %x, %v", n+1, keys.OPc, err)
		}
		s, _ := New(keys)
		checkFunctions(t, n, s.f, set)
		rand, sqn := RAND(set[1]), sqnOf(set[2])
		challenge, _ := s.Vector(rand, sqn, AMF(set[3]))
		if challenge.AUTN != AUTN(set[13]) || s.AUTS(rand, sqn) != AUTS(set[14]) {
			t.Errorf("set %d: AUTN %x, AUTS %x", n+1, challenge.AUTN, s.AUTS(rand, sqn))
		}
		if got, _, ok := s.Verify(challenge); !ok || got != sqn {
			t.Errorf("set %d: Verify gave %x, %v", n+1, got, ok)
		}
		if got, ok := s.VerifyAUTS(rand, AUTS(set[14])); !ok || got != sqn {
			t.Errorf("set %d: VerifyAUTS gave %x, %v", n+1, got, ok)
		}
		challenge.AUTN[n%16] ^= 1
		set[14][n%14] ^= 1
		_, _, autnOK := s.Verify(challenge)
		_, autsOK := s.VerifyAUTS(rand, AUTS(set[14]))
		if autnOK || autsOK {
			t.Errorf("set %d: a changed bit went unnoticed", n+1)
		}
	}
}

func TestTUAKSets(t *testing.T) {
	for n, set := range readSets(t, "tuak.txt", 6) {
		f := &tuak{set[0], set[4], len(set[6]), len(set[8]), len(set[9]), len(set[10]), int(set[13][0])}
		f.topc = f.deriveOPc()
		if !bytes.Equal(f.topc, set[5]) {
			t.Errorf("set %d: TOPc %x", n+1, f.topc)
		}
		checkFunctions(t, n, f, set)
		if n == 0 { // the one set whose lengths AUTN has room for
			s, _ := New(Keys{Algorithm: TUAK, K: set[0], OPc: set[5], RESLength: 4})
			checkFunctions(t, n, s.f, set)
		}
	}
}

func TestXOR(t *testing.T) {
	s, _ := New(Keys{Algorithm: XOR, K: unhex("000102030405060708090a0b0c0d0e0f")})
	c, r := s.Vector(RAND(unhex("23553cbe9637a89d218ae64dae47bf35")), 0x20, AMF{0x80, 0})
	got := fmt.Sprintf("%x %x %x %x", c.AUTN, s.AUTS(c.RAND, 0x20), r.RES, r.IK)
	want := "bd9232ae9a09800023543ebd92122e9a bd9232ae9a0923543ebd9212ae9a 23543ebd9232ae9a2983ec46a24ab13a 3ebd9232ae9a2983ec46a24ab13a2354"
	if got != want {
		t.Errorf("got %s", got)
	}
}

func TestAnswers(t *testing.T) {
	key := "10" + strings.Repeat("ab", 16)
	for answer, valid := range map[string]bool{
		"db0401020304" + key + key: true, "db" + key + key + key + "080102030405060708": true,
		"dc0e" + strings.Repeat("00", 14): true, "dc0d" + strings.Repeat("00", 13): false,
		"db03010203" + key + key: false, "db0401020304" + key: false, "db0401020304" + key + key[:20]: false, "": false,
	} {
		parsed, err := ParseAnswer(unhex(answer))
		if (err == nil) != valid || valid && hex.EncodeToString(parsed.Bytes()) != answer {
			t.Errorf("%s: %v", answer, err)
		}
	}
}

func TestKeysNeverPrint(t *testing.T) {
	secret := []byte("0123456789abcdef")
	printed := fmt.Sprintf("%v %+v %x %s", Keys{K: secret}, Answer{Result: Result{CK: secret}}, Result{IK: secret}, Keys{OPc: secret})
	if strings.ContainsAny(printed, "0123456789") {
		t.Error(printed)
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(Answer{AUTS: &AUTS{}}.Bytes())
	f.Add(Challenge{}.Bytes())
	f.Add(Answer{Result: Result{RES: make([]byte, 8), CK: make([]byte, 16), IK: make([]byte, 16)}}.Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		if a, err := ParseAnswer(b); err == nil && !bytes.HasPrefix(b, a.Bytes()) {
			t.Errorf("%x reads as %x", b, a.Bytes())
		}
		if c, err := ParseChallenge(b); err == nil && !bytes.Equal(b, c.Bytes()) {
			t.Errorf("%x reads as %x", b, c.Bytes())
		}
	})
}
