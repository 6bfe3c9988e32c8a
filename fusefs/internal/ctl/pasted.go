package ctl

import (
	"regexp"
	"strings"
	"sync"
)

// osmoBanner starts the output of osmo-auc-gen, even when that fails and gives no challenge.
var osmoBanner = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^osmo-auc-gen \(C\) [-0-9]+ by [A-Za-z ]+$`)
})

// ignoredLine matches the other lines that programs print around RAND and AUTN.
// The patterns match values strictly, so that a request on the end of such a line is not skipped with it.
var ignoredLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(` + strings.Join(ignoredPatterns, "|") + `)$`)
})

var ignoredPatterns = []string{
	// osmo-auc-gen -3
	`This is FREE SOFTWARE with ABSOLUTELY NO WARRANTY`,
	`(IK|CK|RES|SRES|Kc):\s*[0-9a-fA-F ]+`,
	`IMS (nonce|res):\s*[0-9A-Za-z+/]+=*`,
	`(SQN|IND|SQN\.MS):\s*[0-9]+`,
	// Wireshark's tree of an Authentication Request
	`Authentication Parameter (RAND|AUTN)[-() 5A-Za-z]*`,
	`Element ID: 0x2[01]`,
	`Length: 16`,
	`(SQN xor AK|AMF|MAC): [0-9a-fA-F: ]+`,
}
