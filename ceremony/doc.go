// Package ceremony runs one party of a ceremony: it finds the others, agrees
// with them on a roster, generates the modulus, and returns a certificate that
// all have signed. It works on the caller's libp2p host and pubsub, or on its own.
//
// A ceremony is a series of attempts. When a connection breaks or a party is
// restarted, all begin again with fresh secrets. A party that breaks the
// protocol is named, alone or in a dispute, and the rest go on if they are enough.
//
// docs/library.md is the guide, and docs/ceremony.md describes the protocol.
package ceremony
