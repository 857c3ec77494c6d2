package cap

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/internal/geo"
)

const maxWarnings = 20

func (m *Message) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); len(m.Warnings) < maxWarnings && !slices.Contains(m.Warnings, warning) {
		m.Warnings = append(m.Warnings, warning)
	}
}

func readMessage(e *element) Message {
	m := Message{
		Version: versionOf(e.space), Identifier: e.get("identifier"), Sender: e.get("sender"), Note: e.get("note"),
		References: []Reference{}, Infos: []Info{}, Warnings: []string{},
	}
	for _, name := range []string{"identifier", "sender", "sent", "status", "msgType", "scope"} {
		if e.get(strings.ToLower(name)) == "" && (name != "scope" || m.Version != "1.0") {
			m.warn("<%s> is missing", name)
		}
	}
	m.Sent = m.time(e, "sent")
	m.Status = m.choice(e, "status", "Actual Exercise System Test Draft")
	m.MsgType = m.choice(e, "msgType", "Alert Update Cancel Ack Error")
	m.Scope = m.choice(e, "scope", "Public Restricted Private")
	m.Signatures = len(e.all("signature"))

	for word := range strings.FieldsSeq(strings.ReplaceAll(strings.Join(e.texts("references"), " "), ", ", ",")) {
		if parts := strings.Split(word, ","); len(parts) > 1 {
			for ; len(parts) > 1; parts = parts[min(3, len(parts)):] { // Some put commas between the triples too.
				m.References = append(m.References, Reference{Sender: parts[0], Identifier: parts[1]})
			}
		} else if identifier, sender, found := strings.Cut(word, "/"); found && m.Version == "1.0" {
			m.References = append(m.References, Reference{Sender: sender, Identifier: identifier})
		} else {
			m.References = append(m.References, Reference{Sender: m.Sender, Identifier: word})
		}
	}
	for _, info := range e.all("info") {
		m.Infos = append(m.Infos, m.info(info))
	}
	return m
}

func (m *Message) info(e *element) Info {
	info := Info{
		Language:      cmp.Or(strings.ReplaceAll(e.get("language"), "_", "-"), "en-US"),
		Categories:    e.texts("category"),
		Event:         e.get("event"),
		EventCodes:    codes(e.all("eventcode")),
		ResponseTypes: e.texts("responsetype"),
		Urgency:       m.choice(e, "urgency", "Immediate Expected Future Past Unknown"),
		Severity:      m.choice(e, "severity", "Extreme Severe Moderate Minor Unknown"),
		Certainty:     m.choice(e, "certainty", "Observed Likely Possible Unlikely Unknown"),
		Effective:     m.time(e, "effective"),
		Expires:       m.time(e, "expires"),
		Headline:      e.verbatim("headline"),
		Description:   e.get("description"),
		Instruction:   e.get("instruction"),
	}
	if info.Event == "" {
		m.warn("<event> is missing")
	}
	for _, resource := range e.all("resource") {
		encoded := strings.TrimRight(strings.ReplaceAll(resource.get("derefuri"), " ", ""), "=")
		content, err := base64.RawStdEncoding.DecodeString(encoded)
		if err != nil {
			m.warn("an embedded resource is not base64, and was left out")
		}
		if err != nil || len(content) == 0 {
			content = nil
		}
		info.Resources = append(info.Resources, Resource{MIMEType: resource.get("mimetype"), Content: content, Size: len(content)})
	}
	for _, area := range e.all("area") {
		info.Areas = append(info.Areas, m.area(area))
	}
	return info
}

// choice returns one of the standard's values in the standard's spelling.
func (m *Message) choice(e *element, name, values string) string {
	text := e.get(strings.ToLower(name))
	if name == "certainty" && strings.EqualFold(text, "Very Likely") { // From 1.0.
		return "Likely"
	}
	for value := range strings.FieldsSeq(values) {
		if strings.EqualFold(text, value) {
			return value
		}
	}
	if text != "" {
		m.warn("<%s> is %.40q, and should be one of %s", name, text, values)
	}
	return text
}

func (m *Message) time(e *element, name string) time.Time {
	text := e.get(name)
	moment, zoned := readTime(text)
	switch {
	case text == "":
	case moment.IsZero():
		m.warn("<%s> is %.40q, which is not a time; it was left out", name, text)
	case !zoned:
		m.warn("<%s> has no offset from UTC; it was read as UTC", name)
	}
	return moment
}

// zoneNames are those that RSS dates may have (RFC 822, 5.1).
var zoneNames = strings.NewReplacer(" GMT", " +0000", " UTC", " +0000", " UT", " +0000", " EST", " -0500", " EDT", " -0400",
	" CST", " -0600", " CDT", " -0500", " MST", " -0700", " MDT", " -0600", " PST", " -0800", " PDT", " -0700")

// readTime returns zero for text that is not a time.
func readTime(text string) (moment time.Time, zoned bool) {
	inRange := func(t time.Time, err error) bool { return err == nil && t.UTC().Year() > 1 && t.UTC().Year() < 9000 }
	iso := strings.ToUpper(strings.Replace(text, " ", "T", 1))
	var day time.Duration
	if strings.Contains(iso, "T24:00:00") { // XML Schema's midnight, at the end of that day.
		iso, day = strings.Replace(iso, "T24", "T00", 1), 24*time.Hour
	}
	for _, clock := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		for _, zone := range []string{"Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", ""} {
			if t, err := time.Parse(clock+zone, iso); inRange(t, err) {
				return t.Add(day).UTC(), zone != ""
			}
		}
	}
	if t, err := time.Parse("Mon, 2 Jan 2006 15:04:05 -0700", zoneNames.Replace(text)); inRange(t, err) {
		return t.UTC(), true
	}
	return time.Time{}, false
}

// codes reads name and value pairs, which 1.0 wrote as name=value.
func codes(elements []*element) (found []geo.Code) {
	for _, e := range elements {
		code := geo.Code{Scheme: e.get("valuename"), Value: e.get("value")}
		if len(e.children) == 0 {
			code.Scheme, code.Value, _ = strings.Cut(e.text(), "=")
		}
		found = append(found, code)
	}
	return found
}
