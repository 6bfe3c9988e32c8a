package main

import "testing"

// TestInodeNumbers wants numbers that a 32-bit program without large file support can take, one for each path.
func TestInodeNumbers(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs mount --emulator card
		numbers() { find card card/events -exec stat -c '%i %n' {} + | sort -n; }
		numbers > before; has before EF_IMSI.json
		same "$(cut -d ' ' -f 1 before | uniq -d)" ''
		test $(tail -n 1 before | cut -d ' ' -f 1) -lt $((1 << 32))
		echo reset > card/ctl; numbers > after; cmp before after`)
}
