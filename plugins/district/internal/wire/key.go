package wire

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strings"
)

// A PublicKey is a member's X25519 key.
type PublicKey [32]byte

// A SigningKey is the centre's public Ed25519 key.
type SigningKey [32]byte

func readKey(key *[32]byte, text string) error {
	read, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(read) != len(key) {
		return errors.New("is not 64 hex digits; `hayagane district enrol` writes it")
	}
	*key = [32]byte(read)
	return nil
}

// UnmarshalText reads hex.
func (k *PublicKey) UnmarshalText(text []byte) error { return readKey((*[32]byte)(k), string(text)) }

// UnmarshalText reads hex.
func (k *SigningKey) UnmarshalText(text []byte) error { return readKey((*[32]byte)(k), string(text)) }

// MarshalText writes hex.
func (k SigningKey) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// An Identity holds the keys that follow from a member's secret.
type Identity struct {
	Public   PublicKey
	Signing  SigningKey
	agreeing *ecdh.PrivateKey
	signing  ed25519.PrivateKey
	// shared has the key for each member that has been spoken with.
	shared map[PublicKey][]byte
}

// ReadIdentity takes a secret of 64 hex digits. The result is for one goroutine at a time.
func ReadIdentity(secret string) (*Identity, error) {
	var seed [32]byte
	if err := readKey(&seed, secret); err != nil {
		return nil, err
	}
	agreeing, err := ecdh.X25519().NewPrivateKey(derive(seed[:], "agree"))
	if err != nil {
		return nil, err
	}
	signing := ed25519.NewKeyFromSeed(derive(seed[:], "sign"))
	return &Identity{
		Public: PublicKey(agreeing.PublicKey().Bytes()), Signing: SigningKey(signing.Public().(ed25519.PublicKey)),
		agreeing: agreeing, signing: signing, shared: map[PublicKey][]byte{},
	}, nil
}

func derive(key []byte, purpose string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte("hayagane district 1 " + purpose))
	return mac.Sum(nil)
}

const (
	idSize  = 2
	macSize = 16
)

// mac is nil for a key that no secret could have given.
func (i *Identity) mac(other PublicKey, sealed []byte) []byte {
	if i.shared[other] == nil {
		public, _ := ecdh.X25519().NewPublicKey(other[:]) // Its length is right.
		secret, err := i.agreeing.ECDH(public)
		if err != nil {
			return nil
		}
		i.shared[other] = derive(secret, "pair")
	}
	mac := hmac.New(sha256.New, i.shared[other])
	mac.Write(sealed)
	return mac.Sum(nil)[:macSize]
}

// Seal writes a message for one member on the second network. The sender's id is
// under the MAC, so that a packet cannot be turned round.
func (i *Identity) Seal(m Message, from int, to *Member) []byte {
	sealed := binary.BigEndian.AppendUint16(Encode(m), uint16(from))
	return append(sealed, i.mac(to.Key, sealed)...)
}

// Open returns nil unless another member of the table sealed the packet for us.
func (i *Identity) Open(packet []byte, table *Table) (Message, *Member) {
	end := len(packet) - macSize
	if end < idSize {
		return nil, nil
	}
	from := table.Member(int(binary.BigEndian.Uint16(packet[end-idSize:])))
	if from == nil || from.Key == i.Public || !hmac.Equal(packet[end:], i.mac(from.Key, packet[:end])) {
		return nil, nil
	}
	return Decode(packet[:end-idSize]), from
}
