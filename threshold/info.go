package threshold

import "crypto"

// ShareInfo is all that a share says besides its secret.
type ShareInfo struct {
	Version     int      // of its file; from 2 on, its partials carry proofs
	Fingerprint string   // of the key, as in cert.Certificate
	Certificate [32]byte // the digest of its certificate
	Generation  int      // 1, and one more for each resharing
	Ceremony    string   // the name
	Purpose     string
	Bits        int // of the modulus

	Holder, Parties, Threshold int
}

// Info returns what the share says of itself. Check tells whether it is true.
func (s *Share) Info() ShareInfo {
	k := s.key
	return ShareInfo{
		Version: int(k.version()), Fingerprint: k.fingerprint, Certificate: k.certificate, Generation: k.generation,
		Ceremony: s.ceremony, Purpose: k.purpose, Bits: k.Modulus.BitLen(),
		Holder: s.Holder(), Parties: k.Parties, Threshold: k.Threshold,
	}
}

// PartialInfo is what a partial claims to be.
type PartialInfo struct {
	Version     int      // of its file; from 2 on, it carries a proof
	Fingerprint string   // of the key; empty in version 1
	Certificate [32]byte // the digest of its certificate
	Generation  int
	Holder      int

	Padding Padding // "oaep" for a decryption
	Hash    crypto.Hash
	Digest  []byte // of the message, or of the binary ciphertext
}

// Info returns what the partial says of itself. Only Combine checks it.
func (p *Partial) Info() PartialInfo {
	return PartialInfo{
		Version: int(p.version()), Fingerprint: p.fingerprint, Certificate: p.certificate, Generation: p.generation,
		Holder: p.Holder(), Padding: p.request.padding, Hash: p.request.hash, Digest: p.request.digest(),
	}
}
