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
        cardio:
          files: ["**/cardio/**"]
          deny:
            - { pkg: hpsimfs/fusefs, desc: cardio knows nothing of FUSE }
            - { pkg: github.com/hanwen/go-fuse, desc: cardio knows nothing of FUSE }
        emulator:
          files: ["**/cardio/emulator/**"]
          deny:
            - { pkg: hpsimfs/cardio$, desc: the card knows nothing of the session }
        fusefs:
          files: ["**/fusefs/**"]
          deny:
            - { pkg: hpsimfs/cardio/, desc: fusefs knows nothing of backends }
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
