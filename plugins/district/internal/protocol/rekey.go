package protocol

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

// Key is the public one that the centre signs with.
func (c *Centre) Key() wire.SigningKey { return c.identity.Signing }

// Rekey gives the centre a new secret. The old key vouches for the new in the table, so
// stations follow by themselves, and from then on refuse the old.
func (c *Centre) Rekey(now time.Time, secret string) error {
	next, err := wire.ReadIdentity(secret)
	if err != nil {
		return err
	}
	before, outgoing := c.keyring, c.identity
	c.keyring = keyring{Secret: secret, RetiredSecrets: withLatest(c.RetiredSecrets, c.Secret), identity: next, retired: withLatest(c.retired, outgoing)}
	if err := c.signTable(now, c.table.Stations, withLatest(c.table.Handovers, outgoing.HandOver(next.Signing))); err != nil {
		c.keyring = before
		return err
	}
	// It goes ahead of all else, since no station can read a manifest without it.
	c.pressing = append(c.pressing, wire.Split(c.Table, c.config.PartSize)...)
	for i := range c.table.Stations {
		c.sendHandover(outgoing, &c.table.Stations[i], netip.AddrPort{})
	}
	for _, r := range c.inOrder() {
		c.signAgain(now, r)
	}
	return nil
}

// withLatest returns a copy with one more, of no more changes than a table tells of.
func withLatest[T any](changes []T, latest T) []T {
	return append(slices.Clone(changes[max(len(changes)+1-wire.MaxHandovers, 0):]), latest)
}

// A keyring is saved in one write with the table that it signs.
type keyring struct {
	Secret string `json:"secret"`
	// RetiredSecrets serve only to tell stations of the change.
	RetiredSecrets []string `json:"retired_secrets,omitempty"`
	identity       *wire.Identity
	retired        []*wire.Identity
}

func (k *keyring) open() (err error) {
	for _, secret := range k.RetiredSecrets {
		identity, err := wire.ReadIdentity(secret)
		if err != nil {
			return err
		}
		k.retired = append(k.retired, identity)
	}
	k.identity, err = wire.ReadIdentity(k.Secret)
	return err
}

// signAgain is for a record under an earlier key.
func (c *Centre) signAgain(now time.Time, r *record) {
	if r.isCurrent(now) {
		c.revise(now, r, *r.Manifest)
		c.saveProgress(r)
	}
}

// earlierKeys may have signed what is in the spool.
func (c *Centre) earlierKeys() (keys []wire.SigningKey) {
	for _, h := range c.table.Handovers {
		keys = append(keys, h.From)
	}
	return keys
}

// answerStraggler gives the table to a station that still calls a retired key. Nothing
// that it says is believed, since whoever has stolen that key could say it.
func (c *Centre) answerStraggler(packet []byte, source netip.AddrPort) {
	for _, retired := range c.retired {
		message, from := retired.Open(packet, c.table)
		if m, isSweep := message.(*wire.Catalogue); isSweep && m.First == 0 {
			c.sendHandover(retired, from, source)
		}
	}
}

// sendHandover uses source only for a station that has no address.
func (c *Centre) sendHandover(as *wire.Identity, to *wire.Member, source netip.AddrPort) {
	if address := cmp.Or(to.Address, source); address.IsValid() {
		for _, m := range wire.Split(c.Table, wire.MaxPartSize) {
			c.office.Send(address, as.Seal(m, wire.CentreID, to))
		}
	}
}

// manifestUnder returns nil unless one of the keys signed it.
func manifestUnder(keys []wire.SigningKey, signed []byte) *wire.Manifest {
	for _, key := range slices.Backward(keys) {
		if m, isManifest := key.Verify(signed).(*wire.Manifest); isManifest {
			return m
		}
	}
	return nil
}
