package store

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/incident"
)

const selectIncidents = `SELECT body, seq FROM incidents `

// The body goes first, since a new one was stored before it had its number.
func incidentColumns(i *incident.Incident) []any { return []any{asJSON{i}, &i.ID} }

// SaveIncident stores an incident, and gives it its ID if it has none.
func (t *Tx) SaveIncident(i *incident.Incident) {
	values := with(bit(i.State == incident.Closed), millis(i.Due), asJSON{i})
	if i.ID == 0 {
		t.insert(&i.ID, `INSERT INTO incidents (closed, due, body) VALUES ($1, $2, $3)`, values...)
	} else {
		t.exec(`UPDATE incidents SET closed = $1, due = $2, body = $3 WHERE seq = $4`, append(values, i.ID)...)
	}
}

// Incident finds one, or returns nil.
func (v *View) Incident(id int64) *incident.Incident {
	return v.oneIncident(`WHERE seq = $1`, id)
}

func (v *View) oneIncident(where string, args ...any) *incident.Incident {
	if i := new(incident.Incident); v.row(selectIncidents+where, args, incidentColumns(i)...) {
		return i
	}
	return nil
}

// Incidents lists from the newest, below an ID unless that is 0.
func (v *View) Incidents(withClosed bool, before int64, limit int) []incident.Incident {
	where := `WHERE seq < $1 AND closed = 0`
	if withClosed {
		where = `WHERE seq < $1`
	}
	return collect(v, selectIncidents+where+` ORDER BY seq DESC LIMIT $2`, with(orNewest(before), limit), incidentColumns)
}

// NextIncident returns the one that escalates soonest, or nil.
func (v *View) NextIncident() *incident.Incident {
	return v.oneIncident(`WHERE due IS NOT NULL ORDER BY due, seq LIMIT 1`)
}

// Link lets an incident be found by a name, in place of any other.
func (t *Tx) Link(name string, id int64) {
	t.exec(`INSERT INTO incident_links (name, incident) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET incident = $2`, name, id)
}

// Linked finds an incident by a name, or returns nil.
func (v *View) Linked(name string) *incident.Incident {
	return v.oneIncident(`WHERE seq = (SELECT incident FROM incident_links WHERE name = $1)`, name)
}

func deviceColumns(d *incident.Device) []any { return []any{asJSON{d}} }

// SaveDevice stores a device, to be found by [View.NextDevice] unless due is zero.
func (t *Tx) SaveDevice(d incident.Device, due time.Time) {
	t.exec(`INSERT INTO devices (number, due, body) VALUES ($1, $2, $3) ON CONFLICT (number) DO UPDATE SET due = $2, body = $3`,
		d.Number, millis(due), asJSON{d})
}

// Device finds a device by its number.
func (v *View) Device(number int) (d incident.Device, found bool) {
	found = v.row(`SELECT body FROM devices WHERE number = $1`, with(number), deviceColumns(&d)...)
	return d, found
}

// Devices lists every device by number.
func (v *View) Devices() []incident.Device {
	return collect(v, `SELECT body FROM devices ORDER BY number`, nil, deviceColumns)
}

// LastDevice returns the highest number given out, or 0.
func (v *View) LastDevice() (number int) {
	v.row(`SELECT coalesce(max(number), 0) FROM devices`, nil, &number)
	return number
}

// NextDevice returns the device that is due soonest, and when; zero if none is.
func (v *View) NextDevice() (d incident.Device, due time.Time) {
	v.row(`SELECT body, due FROM devices WHERE due IS NOT NULL ORDER BY due, number LIMIT 1`, nil, asJSON{&d}, asTime{&due})
	return d, due
}
