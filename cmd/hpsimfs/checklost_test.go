package main

import "testing"

func TestALostAnswerLeavesTheKeysNotChecked(t *testing.T) {
	p, card := mounted(t, nil, "")
	card.hook.Store(new(func(command string, response []byte) []byte {
		if command[2:4] == "88" {
			return []byte{0x12, 0x34} // no status word
		}
		return response
	}))
	const notChecked = `--k $K --op $OP; has out '^NOT CHECKED .* keys: .*outcome is unknown'; lacks out '^FAIL';`
	p.run("exits 1 hpsimfs check card " + notChecked + "hpsimfs unmount card; exits 1 hpsimfs check " + notChecked)
}
