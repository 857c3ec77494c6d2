package erasure

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/incident"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// Each of these erases the person from one row, and reports whether that changed it.

// Incident must be shown every incident before any alert or message.
func (p *Person) Incident(i *incident.Incident) bool {
	if !p.isCaller(i) {
		p.foreign[i.ID] = i.Holder != nil
		changed := p.redact(&i.Caller, &i.TakenBy, &i.Note)
		for n := range i.Timeline {
			changed = p.redact(&i.Timeline[n].Detail) || changed
		}
		return changed && p.isOver(i)
	}
	p.incidents[i.ID] = true
	for _, id := range i.Alerts {
		p.alarms[id] = true
	}
	p.redact(&i.TakenBy)
	i.Caller, i.Holder, i.Account, i.Zone, i.Place, i.Radius, i.Note = "", nil, "", "", nil, 0, delivery.Erased
	for n := range i.Timeline {
		i.Timeline[n].Detail = ""
	}
	return p.isOver(i)
}

// isCaller never takes another entry's incident for theirs.
func (p *Person) isCaller(i *incident.Incident) bool {
	if i.Holder != nil {
		return p.AddEntry(i.Holder)
	}
	// An address such as an extension is theirs only on its own channel.
	return p.hasAccount(i.Account) || len(i.Timeline) > 0 && p.hasAddress(i.Timeline[0].Channel, i.Caller)
}

func (p *Person) isOver(i *incident.Incident) bool {
	return p.unless(i.State != incident.Closed, "incident %d is open; close it", i.ID)
}

// unless notes an obstacle if there is one, and reports whether the way is clear.
func (p *Person) unless(inTheWay bool, format string, args ...any) bool {
	if inTheWay {
		p.obstacles[fmt.Sprintf(format, args...)] = true
	}
	return !inTheWay
}

// quotation matches the start of a fault that goes on to repeat an alert's text.
var quotation = regexp.MustCompile(`^.*?: the alert (\S+) went to nobody: `)

// Alert must be shown every alert before any delivery. What a sender wrote is left as it is.
func (p *Person) Alert(a *alert.Record) (changed bool) {
	if p.incidents[a.Emergency] {
		p.alerts[a.Seq], changed = true, true
		a.Texts = []alert.Text{{Body: delivery.Erased}}
		for n := range a.Topics {
			a.Topics[n] = alert.Topic{Event: a.Topics[n].Event}
		}
	}
	if a.Kind == alert.Fault {
		if quoted := quotation.FindStringSubmatch(a.Texts[0].Body); quoted != nil && p.alarms[quoted[1]] {
			a.Texts[0].Body, a.Warnings, changed = quoted[0]+delivery.Erased, nil, true // A warning may quote it in turn.
		}
	}
	var words []*string
	for n := range a.Warnings {
		words = append(words, &a.Warnings[n])
	}
	if a.Kind == alert.Fault {
		words = append(words, &a.Texts[0].Body)
	}
	if a.Unsent != nil {
		words = append(words, &a.Unsent.Reason)
	}
	if a.Status.Stop != nil {
		words = append(words, &a.Status.Stop.Reason)
	}
	return p.redact(words...) || changed
}

// Recipient leaves someone who was still to be tried in their place, with no way to reach them.
func (p *Person) Recipient(r *delivery.Recipient) bool {
	if r.Call != nil || !p.isTarget(r.Target) {
		return false
	}
	*r = delivery.Recipient{Target: delivery.Erased, Refusal: "they were erased before it was their turn"}
	return true
}

// Delivery keeps the states and the times, so that an alert's counts stay true.
func (p *Person) Delivery(d *store.Keyed) (changed bool) {
	if d.Call == nil && p.isTarget(d.Target) {
		p.blank(d)
		changed = true
	} else {
		changed = p.redactDelivery(d)
	}
	running := slices.ContainsFunc(d.Paths, func(path delivery.Path) bool { return path.Phase == delivery.Running })
	return changed && p.unless(d.State == delivery.Pending || running, "an alert is on its way to them, or awaits their answer; let it end, or cancel it")
}

func (p *Person) blank(d *store.Keyed) {
	p.deliveries[d.Key] = true
	d.Target, d.Name, d.Language, d.Device, d.Reason = delivery.Erased, "", "", 0, delivery.Erased
	for n, path := range d.Paths {
		if isPersonal(path.Address) {
			p.Add(path.Address)
		}
		d.Paths[n] = delivery.Path{Way: delivery.Way{Channel: path.Channel}, Phase: path.Phase, Receipt: path.Receipt, Tries: path.Tries}
	}
	for n := range d.Timeline {
		d.Timeline[n].Detail = ""
	}
}

// redactDelivery is for another's, which may tell that they took an incident, or answered a call.
func (p *Person) redactDelivery(d *store.Keyed) (changed bool) {
	if p.alerts[d.Key.Alert()] && d.Call != nil && d.Call.Area != nil { // It is round the caller.
		d.Call.Area, changed = nil, true
	}
	if d.Call == nil && d.State != delivery.Cancelled {
		return changed
	}
	for n := range d.Timeline {
		entry := &d.Timeline[n]
		if party, _, _ := strings.Cut(entry.Detail, ","); d.Call != nil && p.hasAddress(entry.Channel, party) {
			entry.Detail, changed = delivery.Erased, true
		}
		if d.Call != nil || entry.Channel == "" {
			changed = p.redact(&entry.Detail) || changed
		}
	}
	return p.redact(&d.Reason) || changed
}

// HasClaimCheck reports whether one would lead a late word to them, or holds their address.
func (p *Person) HasClaimCheck(c store.ClaimCheck) bool {
	return p.deliveries[c.Delivery] || p.redact(&c.Scope)
}

// Message keeps that something came, and when.
func (p *Person) Message(m *store.Message) bool {
	if p.foreign[m.Incident] { // Their number or account was another's then.
		return p.redact(&m.From)
	}
	fromTheirPanel := p.hasAccount(m.Account)
	if m.From == delivery.Erased || !p.incidents[m.Incident] && !p.hasAddress(m.Channel, m.From) && !fromTheirPanel {
		return false
	}
	if fromTheirPanel && m.From == m.Account { // The channel's notices of that panel have only this to go by.
		p.Add(m.Channel + ":" + m.From)
	}
	m.From, m.Account, m.Text, m.Digits, m.Data = delivery.Erased, "", "", "", nil
	return p.unless(m.Unread, "their message %d is unread; see `hayagane messages`", m.Seq)
}

// Act keeps who did what, and not to whom.
func (p *Person) Act(a *store.Act) (changed bool) {
	// Other acts have an alert's id or an incident's number, which may look like theirs.
	if (strings.HasSuffix(a.Action, " recipient") || strings.HasSuffix(a.Action, " device")) && p.hasID(a.Subject) {
		a.Subject, changed = delivery.Erased, true
	}
	if number, _ := strconv.ParseInt(a.Subject, 10, 64); a.Action == "close incident" && p.incidents[number] && a.Detail != "" {
		a.Detail, changed = "", true
	}
	return p.redact(&a.By, &a.Detail) || changed
}

// Device keeps the number, which must never be given out again.
func (p *Person) Device(d *incident.Device) bool {
	if !p.hasID(d.Holder) {
		return false
	}
	*d = incident.Device{Enrolment: incident.Enrolment{Number: d.Number, Role: d.Role, Enrolled: d.Enrolled, Revoked: d.Revoked}}
	return p.unless(d.Revoked.IsZero(), "their device is enrolled; run `hayagane device revoke`")
}
