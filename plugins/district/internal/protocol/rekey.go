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
	before := c.keyring
	c.keyring = keyring{Secret: secret, PreviousSecret: c.Secret, identity: next, previous: c.identity}
	handovers := append(slices.Clone(c.table.Handovers), c.previous.HandOver(next.Signing))
	if err := c.signTable(now, c.table.Stations, handovers[max(len(handovers)-wire.MaxHandovers, 0):]); err != nil {
		c.keyring = before
		return err
	}
	// It goes ahead of all else, since no station can read a manifest without it.
	c.pressing = append(c.pressing, wire.Split(c.Table, c.config.PartSize)...)
	for i := range c.table.Stations {
		c.sendHandover(&c.table.Stations[i], netip.AddrPort{})
	}
	for _, r := range c.inOrder() {
		c.signAgain(now, r)
	}
	return nil
}

// A keyring is saved in one write with the table that it signs.
type keyring struct {
	Secret         string `json:"secret"`
	PreviousSecret string `json:"previous_secret,omitempty"`
	// previous is nil until the first change, and serves only to tell stations of it.
	identity, previous *wire.Identity
}

func (k *keyring) open() (err error) {
	if k.identity, err = wire.ReadIdentity(k.Secret); err == nil && k.PreviousSecret != "" {
		k.previous, err = wire.ReadIdentity(k.PreviousSecret)
	}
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

// answerStraggler gives the table to a station that still calls the previous key. Nothing
// that it says is believed, since whoever has stolen that key could say it.
func (c *Centre) answerStraggler(packet []byte, source netip.AddrPort) {
	if c.previous == nil {
		return
	}
	message, from := c.previous.Open(packet, c.table)
	if m, isSweep := message.(*wire.Catalogue); isSweep && m.First == 0 {
		c.sendHandover(from, source)
	}
}

// sendHandover uses source only for a station that has no address.
func (c *Centre) sendHandover(to *wire.Member, source netip.AddrPort) {
	if address := cmp.Or(to.Address, source); address.IsValid() {
		for _, m := range wire.Split(c.Table, wire.MaxPartSize) {
			c.office.Send(address, c.previous.Seal(m, wire.CentreID, to))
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
