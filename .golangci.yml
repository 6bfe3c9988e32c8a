version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - nolintlint
    - predeclared
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    gocognit:
      min-complexity: 30
    thelper:
      tb:
        name: false
    depguard:
      # Imports run one way: cmd > fusefs > cardio > codec.
      rules:
        codec:
          files: ["**/codec/**", "!$test"]
          deny:
            - { pkg: hpsimfs/cardio, desc: codec is the lowest layer }
            - { pkg: hpsimfs/fusefs, desc: codec is the lowest layer }
            - { pkg: os, desc: codec does no I/O }
        sources:
          files: ["**/internal/{backup,diff,restore}/**"]
          deny:
            - { pkg: hpsimfs/fusefs, desc: a source is read like any directory }
            - { pkg: hpsimfs/cmd/hpsimfs/internal/restore, desc: backup and diff know nothing of plans }
        cardio:
          files: ["**/cardio/**"]
          deny:
            - { pkg: hpsimfs/fusefs, desc: cardio knows nothing of FUSE }
            - { pkg: github.com/hanwen/go-fuse, desc: cardio knows nothing of FUSE }
        emulator:
          files: ["**/cardio/emulator/**"]
          deny:
            - { pkg: hpsimfs/cardio$, desc: the card knows nothing of the session }
            - { pkg: hpsimfs/cardio/internal, desc: the card shares no code with its terminal }
            - { pkg: hpsimfs/cardio/tree, desc: the card shares no code with its terminal }
        terminal:
          files: ["**/cardio/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd, hpsimfs/codec, hpsimfs/cardio/internal]
        # The layers, from the top: rules, files, link. The other packages only keep state and decide.
        rules-layer:
          files: ["**/cardio/internal/rules/**", "!$test"]
          list-mode: strict
          allow: [$gostd, hpsimfs/codec, hpsimfs/cardio/internal/files, hpsimfs/cardio/internal/cache, hpsimfs/cardio/internal/secrets]
        files-layer:
          files: ["**/cardio/internal/files/**", "!$test"]
          list-mode: strict
          allow: [$gostd, hpsimfs/codec, hpsimfs/cardio/internal/link, hpsimfs/cardio/internal/cache, hpsimfs/cardio/internal/secrets]
        below-the-layers:
          files: ["**/cardio/internal/**", "!**/cardio/internal/{files,rules}/**"]
          list-mode: strict
          allow: [$gostd, hpsimfs/codec]
        without-files:
          files: ["**/cardio/internal/{absence,link,secrets}/**"]
          list-mode: strict
          allow: [$gostd, hpsimfs/codec/apdu, hpsimfs/codec/cat]
        tree:
          files: ["**/cardio/tree/**", "!$test"]
          list-mode: strict
          allow: [$gostd, hpsimfs/codec, hpsimfs/cardio$]
        ctl:
          files: ["**/fusefs/internal/ctl/**"]
          deny:
            - { pkg: github.com/hanwen/go-fuse, desc: the language of ctl knows nothing of FUSE }
            - { pkg: syscall, desc: errnos belong to fusefs }
        fusefs:
          files: ["**/fusefs/**", "!$test"]
          list-mode: lax
          allow: [hpsimfs/cardio/tree]
          deny:
            - { pkg: hpsimfs/cardio/, desc: fusefs knows nothing of backends }
        fuse-nodes:
          files: ["**/fusefs/*.go", "!$test"]
          deny:
            - { pkg: hpsimfs/codec/apdu, desc: fusefs knows nothing of APDUs }
  exclusions:
    presets:
      - std-error-handling
    rules:
      # These files visit each error of a chain themselves, so a type switch misses none.
      - { path: cli/reasons, linters: [errorlint] }
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
