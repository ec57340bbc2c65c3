version: "2"
run:
  tests: true
  build-tags: [e2e]
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    # The layers of docs/architecture.md. The longer of two matching prefixes wins.
    depguard:
      rules:
        protocol:
          list-mode: lax
          files: ["${base-path}/{mpc,ot,hashassign}/**", "${base-path}/internal/{arith,proof,shamir,hashing}/**", "!$test"]
          allow:
            - github.com/biprime/biprime/ot
            - github.com/biprime/biprime/hashassign
            - github.com/biprime/biprime/internal/arith
            - github.com/biprime/biprime/internal/proof
            - github.com/biprime/biprime/internal/shamir
            - github.com/biprime/biprime/internal/hashing
          deny:
            - {pkg: github.com/libp2p, desc: the protocol knows no libp2p}
            - {pkg: github.com/multiformats, desc: the protocol knows no libp2p}
            - {pkg: net, desc: the protocol sees only its Network}
            - {pkg: github.com/biprime/biprime, desc: the protocol imports only its own arithmetic}
        offline:
          list-mode: lax
          files: ["${base-path}/{cert,config,threshold,authority,committee,internal}/**", "!$test"]
          allow:
            - github.com/libp2p/go-libp2p/core/crypto$
            - github.com/libp2p/go-libp2p/core/peer$
          deny:
            - {pkg: github.com/libp2p, desc: "formats need libp2p's keys and IDs, and no network stack"}
            - {pkg: net/http, desc: formats need no network stack}
            - {pkg: github.com/biprime/biprime/p2p, desc: formats need no network stack}
            - {pkg: github.com/biprime/biprime/ceremony, desc: formats need no network stack}
            - {pkg: github.com/biprime/biprime/mpc, desc: formats do not depend on how a modulus is made}
            - {pkg: github.com/biprime/biprime/ot, desc: formats do not depend on how a modulus is made}
        cert:
          list-mode: lax
          files: ["${base-path}/cert/**", "!$test"]
          deny:
            - {pkg: net, desc: a ledger imports cert alone}
            - {pkg: github.com/biprime/biprime/config, desc: a ledger imports cert alone}
            - {pkg: github.com/biprime/biprime/threshold, desc: a ledger imports cert alone}
        network:
          list-mode: lax
          files: ["${base-path}/{p2p,ceremony/internal}/**", "!$test"]
          allow:
            - github.com/biprime/biprime/p2p
            - github.com/biprime/biprime/ceremony/internal
            - github.com/biprime/biprime/internal/hashing
            - github.com/biprime/biprime/internal/statement
            - github.com/biprime/biprime/internal/textfile
          deny:
            - {pkg: github.com/biprime/biprime, desc: the network knows no number theory and no format}
        library:
          list-mode: lax
          files: ["$all", "!${base-path}/cmd/**", "!$test"]
          deny:
            - {pkg: github.com/spf13, desc: flags belong to the command}
            - {pkg: github.com/prometheus, desc: metrics belong to the command}
        production:
          list-mode: lax
          files: ["$all", "!$test"]
          deny:
            - {pkg: github.com/biprime/biprime/internal/certtest, desc: for tests only}
            - {pkg: github.com/biprime/biprime/internal/drawtest, desc: for tests only}
            - {pkg: github.com/biprime/biprime/ceremony/internal/simulated, desc: for tests only}
    errcheck:
      # Progress and messages go to a terminal; there is nowhere to report a failure.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    gocognit:
      min-complexity: 25
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
