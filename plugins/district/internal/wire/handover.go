package wire

import "crypto/ed25519"

// MaxHandovers is how many changes of the centre's key a table tells of.
const MaxHandovers = 8

// A Handover is one of the centre's keys vouching for the next.
type Handover struct {
	From, To  SigningKey
	Signature [ed25519.SignatureSize]byte
}

func (h *Handover) code(c *coder) {
	c.fixed(h.From[:])
	c.fixed(h.To[:])
	c.fixed(h.Signature[:])
}

func (h *Handover) statement() []byte {
	return append([]byte("hayagane district handover\x00"), h.To[:]...)
}

// HandOver vouches for the key that takes this one's place.
func (i *Identity) HandOver(to SigningKey) Handover {
	h := Handover{From: i.Signing, To: to}
	copy(h.Signature[:], ed25519.Sign(i.signing, h.statement()))
	return h
}

// Follow returns a table that was signed by the key or by a successor of it, and the key
// that did. The table is nil for anything else.
func (k SigningKey) Follow(signed []byte) (*Table, SigningKey) {
	claimed, isTable := readDocument(signed[:max(len(signed)-ed25519.SignatureSize, 0)]).(*Table)
	if !isTable {
		return nil, k
	}
	for _, h := range claimed.Handovers {
		if h.From == k && ed25519.Verify(k[:], h.statement(), h.Signature[:]) {
			k = h.To
		}
	}
	table, _ := k.Verify(signed).(*Table)
	return table, k
}
