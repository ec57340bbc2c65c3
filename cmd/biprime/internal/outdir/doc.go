// Package outdir keeps a ceremony's results on disk. Nothing is overwritten, no
// share is deleted, and several parties may use one directory.
//
//	certificate.json      the result
//	share-N               holder N's share of the key
//	journal-ID            party ID's journal, which package ceremony writes
//	pending-share-N-ID    a copy of share-N, until there is a certificate
//	void-share-N-…        the share of a draft that fell through
//
// A share is saved before its draft certificate is signed, and that draft can
// fall through. In the next one the same number N may be another party's, and an
// encrypted share-N does not tell whose it is. Hence the pending copy under the
// party's own name: it identifies share-N, and can restore it.
//
// A party is in one of these states, which its files alone tell:
//
//	state       its files                       left by            for
//	searching   journal                         SaveShare          pending
//	pending     journal, pending copy, share-N  DiscardShare       searching
//	                                            SaveCertificate    certified
//	certified   journal, certificate, share-N   the journal's end  ended
//	ended       certificate, share-N
//
// A party without a share goes from searching straight to certified.
//
// One rule makes every step safe to cut short: the pending copy is the first file
// to be written and the last to go, and it goes only once the certificate is on
// the disk or the draft is void. So whenever it exists it is the truth, and the
// step can be done again from it. Resume starts from whatever state it finds.
package outdir
