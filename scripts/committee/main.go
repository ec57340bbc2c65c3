// Committee is an example for ledgers. It draws 16 seats from 10,000 validators,
// runs their ceremony on 127.0.0.1, and verifies the result against the pool.
//
//	go run ./scripts/committee NEW_DIRECTORY
//
// One process plays every validator, and 512 bits are easy to factor: the
// modulus is of no use.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"math/big"
	"os"
	"path/filepath"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/biprime/biprime/ceremony"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/committee"
	"github.com/biprime/biprime/config"
)

const validators = 10_000

// The plan, like the pool, is fixed before anybody knows the beacon.
var plan = committee.Plan{Settings: config.Ceremony{Name: "epoch-7", Bits: 512}, Seats: 16}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Print("usage: go run ./scripts/committee NEW_DIRECTORY")
		os.Exit(2)
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(dir string) error {
	if err := os.Mkdir(dir, 0o755); err != nil {
		return err
	}
	poolFile, keys, err := makeValidators()
	if err != nil {
		return err
	}
	beacon := make([]byte, 32)
	rand.Read(beacon)

	drawn, err := draw(poolFile, beacon)
	if err != nil {
		return err
	}
	fmt.Printf("%d seats fell to %d of %d validators.\n", plan.Seats, drawn.Size(), validators)
	certificateFile, err := holdCeremony(drawn, keys)
	if err != nil {
		return err
	}
	if err := verify(certificateFile, poolFile, beacon); err != nil {
		return err
	}
	fmt.Printf(`Their certificate is valid, and is of that draw. To see for yourself, in %s:
  biprime draw validators.csv --name %s --bits %d --seats %d --beacon %x > ceremony.toml
  biprime verify certificate.json --ceremony ceremony.toml
`, dir, plan.Settings.Name, plan.Settings.Bits, plan.Seats, beacon)
	return errors.Join(
		os.WriteFile(filepath.Join(dir, "validators.csv"), poolFile, 0o644),
		os.WriteFile(filepath.Join(dir, "certificate.json"), certificateFile, 0o644))
}

// makeValidators stands for the ledger. Stakes have 18 decimals, as many do.
func makeValidators() (poolFile []byte, keys map[peer.ID]crypto.PrivKey, err error) {
	poolFile, keys = []byte("id,name,stake\n"), map[peer.ID]crypto.PrivKey{}
	for i := range validators {
		key, _, err := crypto.GenerateEd25519Key(rand.Reader)
		if err != nil {
			return nil, nil, err
		}
		id, err := peer.IDFromPrivateKey(key)
		if err != nil {
			return nil, nil, err
		}
		keys[id] = key
		stake := new(big.Int).Mul(big.NewInt(int64(32+i%1000)), big.NewInt(1e18))
		poolFile = fmt.Appendf(poolFile, "%s,validator-%d,%d\n", id, i+1, stake)
	}
	return poolFile, keys, nil
}

// draw is what every validator and every verifier does for itself.
func draw(poolFile, beacon []byte) (config.Ceremony, error) {
	pool, err := committee.ParsePool(poolFile)
	if err != nil {
		return config.Ceremony{}, err
	}
	drawn, err := plan.Draw(pool, beacon)
	if err != nil {
		return config.Ceremony{}, err
	}
	return drawn.Ceremony, nil
}

// holdCeremony starts a host for each party. A ledger's nodes have theirs.
func holdCeremony(c config.Ceremony, keys map[peer.ID]crypto.PrivKey) (certificateFile []byte, err error) {
	var hosts []host.Host
	for i, party := range c.Parties {
		h, err := libp2p.New(libp2p.Identity(keys[party.ID]), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"))
		if err != nil {
			return nil, err
		}
		defer func() { _ = h.Close() }()
		hosts, c.Parties[i].Addrs = append(hosts, h), h.Addrs()
	}
	results := make([]*ceremony.Result, len(hosts))
	parties, ctx := errgroup.WithContext(context.Background())
	for i, h := range hosts {
		parties.Go(func() (err error) {
			results[i], err = ceremony.Run(ctx, ceremony.Options{Ceremony: c, Host: h})
			return err
		})
	}
	if err := parties.Wait(); err != nil {
		return nil, err
	}
	return results[0].Certificate.Marshal()
}

// verify trusts only the pool, the plan and the beacon.
func verify(certificateFile, poolFile, beacon []byte) error {
	certificate, err := cert.Parse(certificateFile)
	if err != nil {
		return err
	}
	if err := certificate.Verify(); err != nil {
		return err
	}
	expected, err := draw(poolFile, beacon)
	if err != nil {
		return err
	}
	return expected.CheckCertificate(certificate)
}
