package mpc

// multiply computes N modulo the further primes, which completes it.
func (s *sieve) multiply(candidates []*candidate) error {
	f, err := s.furtherProducts(candidates)
	if err != nil {
		return err
	}
	s.count(Cost{Items: int64(len(candidates))})
	return s.openModuli(candidates, f)
}

// furtherProducts returns f_i, this party's share of N modulo each further prime.
func (s *sieve) furtherProducts(candidates []*candidate) (table, error) {
	p, q := s.factorShares(candidates, s.shareWords)
	defer wipeAll(p)
	defer wipeAll(q)
	pResidues, qResidues := split(s.furtherBasis(), p), split(s.furtherBasis(), q)
	defer pResidues.wipe()
	defer qResidues.wipe()
	f, byPeer, err := s.distrProductSmall(pResidues, qResidues)
	s.multiplied.shares = byPeer
	return f, err
}

func (s *sieve) openModuli(candidates []*candidate, f table) error {
	if err := s.openResidues(f); err != nil {
		return err
	}
	residues := make([]uint16, len(s.taken)+len(f)+1)
	residues[len(residues)-1] = modulusMod8
	for j, c := range candidates {
		for i, taken := range s.taken {
			residues[i] = taken[j].product
		}
		f.row(residues[len(s.taken):], j)
		c.n = s.modulusBasis().Combine(residues).BigVarTime()
	}
	return nil
}

// openResidues replaces this party's f_i by the sum of all, commit-then-open.
func (s *sieve) openResidues(f table) error {
	values, err := s.commitThenOpen(kindProduct, f.encode())
	if err != nil {
		return err
	}
	s.multiplied.opened = values
	theirs := f.blank()
	for _, link := range s.links {
		if err := theirs.decode(values[link.peer]); err != nil {
			return malformed(link.peer, kindProduct, err)
		}
		f.add(theirs)
	}
	return nil
}
