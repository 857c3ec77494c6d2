package protocol

import (
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/wire"
)

// Bypass sends manifests over the second network to stations that the downlink has not
// reached, which then fetch the parts. Call it several times in each patience. It does
// so for a direct broadcast even if the downlink seems well, since a broken aerial goes
// unnoticed, and a warning cannot wait for a sweep.
func (c *Centre) Bypass(now time.Time, isDownlinkDown bool) {
	for _, r := range c.records {
		isOverdue := r.Direct && now.Sub(r.Revision.Time()) >= c.config.Patience
		if !isDownlinkDown && !isOverdue || now.Before(r.bypass.due) || now.After(r.Latest) {
			continue
		}
		r.bypass.sent(now, c.config.Sweep)
		for i := range c.table.Stations {
			if to := &c.table.Stations[i]; to.Address.IsValid() && r.isNewsTo(to.ID) {
				for _, m := range r.fragments() {
					c.office.Send(to.Address, c.identity.Seal(m, wire.CentreID, to))
				}
			}
		}
	}
}

// isNewsTo reports whether a station has yet to show that it knows of the broadcast, or of its cancellation.
func (r *record) isNewsTo(id int) bool {
	news := r.Stations[id].News
	return r.To.Has(id) && news == 0 || r.Off.Has(id) && (news == wire.Received || news == wire.Verified)
}

// HasBypass reports whether some station can be reached without the downlink.
func (c *Centre) HasBypass(now time.Time) bool {
	return c.table.Find(func(m wire.Member) bool {
		last := c.contacts[m.ID]
		return m.Address.IsValid() && last.sweeps() && !c.hasFallenSilent(now, last)
	}) != nil
}
