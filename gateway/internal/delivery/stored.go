package delivery

import "github.com/hayagane/hayagane/gateway/internal/pack"

// The order of the fields here is the store's format. To add one, raise the version,
// and code the field only from that version on.
const storedVersion = 1

// Stored describes a delivery to package pack.
func Stored(d *Delivery, c *pack.Coder) {
	c.Version(storedVersion)
	pack.Text(c, &d.Target)
	pack.Text(c, &d.Name)
	pack.Text(c, &d.Language)
	pack.Int(c, &d.Until)
	pack.Int(c, &d.Device)
	pack.Bool(c, &d.Siren)
	pack.Optional(c, &d.Call, storedCall)
	pack.Bool(c, &d.Chair)
	pack.Int(c, &d.Answers)
	pack.Text(c, &d.State)
	pack.Text(c, &d.Reason)
	pack.Int(c, &d.Receipt)
	pack.Bool(c, &d.Exposed)
	pack.List(c, &d.Paths, storedPath)
	pack.List(c, &d.Timeline, storedEntry)
}

// StoredRecipients describes a list of recipients to package pack.
func StoredRecipients(list *[]Recipient, c *pack.Coder) {
	c.Version(storedVersion)
	var target, channel, address string
	way := func(w *Way, c *pack.Coder) {
		pack.TextAfter(c, &w.Channel, &channel)
		pack.TextAfter(c, &w.Address, &address)
		pack.Int(c, &w.Stage)
		pack.Int(c, &w.Lead)
	}
	pack.List(c, list, func(r *Recipient, c *pack.Coder) {
		pack.TextAfter(c, &r.Target, &target)
		pack.Text(c, &r.Name)
		pack.Text(c, &r.Language)
		pack.List(c, &r.Ways, way)
		special := r.Until != 0 || r.Device != 0 || r.Siren || r.Call != nil || r.Chair || r.Refusal != ""
		if pack.Bool(c, &special); !special {
			return
		}
		pack.Int(c, &r.Until)
		pack.Int(c, &r.Device)
		pack.Bool(c, &r.Siren)
		pack.Optional(c, &r.Call, storedCall)
		pack.Bool(c, &r.Chair)
		pack.Text(c, &r.Refusal)
	})
}

func storedCall(call *Call, c *pack.Coder) {
	pack.Bytes(c, &call.Area)
	pack.Map(c, &call.Parameters, pack.Text)
}

func storedPath(p *Path, c *pack.Coder) {
	pack.Text(c, &p.Channel)
	pack.Text(c, &p.Address)
	pack.Int(c, &p.Stage)
	pack.Int(c, &p.Lead)
	pack.Text(c, &p.Phase)
	pack.Int(c, &p.Receipt)
	pack.Text(c, &p.Note)
	pack.Int(c, &p.Tries)
	pack.Int(c, &p.Failures)
	pack.Int(c, &p.Losses)
	pack.Time(c, &p.WaitUntil)
	pack.Time(c, &p.RestUntil)
	pack.Int(c, &p.Aborting)
	pack.Map(c, &p.Parts, pack.Int)
	pack.Map(c, &p.Facts, pack.Text)
	pack.Int(c, &p.Place)
	pack.Text(c, &p.ReplyCode)
}

func storedEntry(e *Entry, c *pack.Coder) {
	pack.Int(c, &e.N)
	pack.Time(c, &e.At)
	pack.Text(c, &e.Channel)
	pack.Text(c, &e.Event)
	pack.Text(c, &e.Detail)
}
