package store

import "time"

// A Message is something that came in on a channel.
type Message struct {
	Seq        int64     `json:"-"`
	Unread     bool      `json:"-"`
	Channel    string    `json:"channel"`
	Received   time.Time `json:"received"`
	From       string    `json:"from"`
	Text       string    `json:"text"`
	Digits     string    `json:"digits,omitempty"`
	Data       []byte    `json:"data,omitempty"`
	Sent       time.Time `json:"sent,omitzero"`
	Incomplete bool      `json:"incomplete,omitempty"`
	// Account is set on an alarm panel's report, which may come from any number.
	Account string `json:"account,omitempty"`
	// Answers is the id of the delivery that it confirmed or declined.
	Answers string `json:"answers,omitempty"`
	// Incident is the number of the one that it belongs to.
	Incident int64 `json:"incident,omitempty"`
}

func messageColumns(m *Message) []any { return []any{&m.Seq, &m.Unread, asJSON{m}} }

// HasMessage reports whether a channel has offered an id before.
func (v *View) HasMessage(channel, id string) bool {
	return v.row(`SELECT 1 FROM messages WHERE channel = $1 AND id = $2`, with(channel, id), new(int))
}

// AddMessage stores a message and sets its Seq. It reports false if the channel
// has offered this id before.
func (t *Tx) AddMessage(id string, m *Message) bool {
	return t.insert(&m.Seq, `INSERT INTO messages (channel, id, unread, body) VALUES ($1, $2, $3, $4)
		ON CONFLICT (channel, id) DO NOTHING`, m.Channel, id, bit(m.Unread), asJSON{m})
}

// ReviseUnread replaces the message with m's Seq, and reports false if there is no
// such unread one.
func (t *Tx) ReviseUnread(m Message) bool {
	return t.change(`UPDATE messages SET body = $2 WHERE seq = $1 AND unread = 1`, m.Seq, asJSON{m}) > 0
}

// Messages lists messages from the newest, below a Seq unless that is 0.
func (v *View) Messages(onlyUnread bool, before int64, limit int) []Message {
	query := `SELECT seq, unread, body FROM messages WHERE seq < $1 `
	if onlyUnread {
		query += `AND unread = 1 `
	}
	return collect(v, query+`ORDER BY seq DESC LIMIT $2`, with(orNewest(before), limit), messageColumns)
}

// MarkRead reports whether the message exists.
func (t *Tx) MarkRead(seq int64) bool {
	return t.change(`UPDATE messages SET unread = 0 WHERE seq = $1`, seq) > 0
}
