package cap

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// Limits on a document's alerts together. A small part of a file can cost much memory as one of these.
const (
	maxMessages = 2000
	maxInfos    = 20_000
	maxListed   = 500_000
)

// Read finds every alert in a document, however deep its wrapper has put it.
func Read(content []byte) (Document, error) {
	if len(content) > MaxSize {
		return Document{}, errors.New("it is larger than the limit of 16 MiB; link to large resources instead of embedding them")
	}
	text, encodingWarning := decode(content)
	var warnings []string
	if encodingWarning != "" {
		warnings = append(warnings, encodingWarning)
	}
	if countOf(text, "<&=") > maxMarks {
		return Document{}, fmt.Errorf("it has more than %d tags, attributes and entities; split it up", maxMarks)
	}
	root, mended, err := parseOrMend(text)
	if err != nil {
		return Document{}, err
	}
	if mended {
		warnings = append(warnings, "the XML has a bare & or <, or a control character, which was mended")
	}

	var doc finds
	doc.search(root, true)
	if len(doc.alerts) == 0 && !doc.IsFeed {
		return Document{}, errors.New("it holds no CAP <alert> element, and is not an Atom or RSS feed; give the alert's XML itself")
	}
	if err := checkSize(doc.alerts); err != nil {
		return Document{}, err
	}
	for _, e := range doc.alerts {
		message := readMessage(e)
		message.Warnings = append(message.Warnings, warnings...)
		doc.Messages = append(doc.Messages, message)
	}
	return doc.Document, nil
}

func countOf(text []byte, marks string) (count int) {
	for _, mark := range []byte(marks) {
		count += bytes.Count(text, []byte{mark})
	}
	return count
}

func checkSize(alerts []*element) error {
	if len(alerts) > maxMessages {
		return fmt.Errorf("it holds %d alerts, and the limit is %d; split it up", len(alerts), maxMessages)
	}
	var infos, listed int
	var count func(*element)
	count = func(e *element) {
		switch e.name {
		case "info":
			infos++
		case "references", "geocode", "value":
			for word := range bytes.FieldsSeq(e.content) {
				listed += 1 + countOf(word, ",")/3
			}
		}
		for _, child := range e.children {
			count(child)
		}
	}
	if count(&element{children: alerts}); infos > maxInfos || listed > maxListed {
		return fmt.Errorf("it has more than %d info blocks, or %d references and codes; split it up", maxInfos, maxListed)
	}
	return nil
}

// finds are a document whose alerts have not been read yet.
type finds struct {
	Document
	alerts []*element
}

func (doc *finds) search(e *element, unescape bool) {
	before := len(doc.alerts)
	switch {
	case e.name == "alert" && (versionOf(e.space) != "" || e.get("identifier", "msgtype") != ""):
		doc.alerts = append(doc.alerts, e)
		return
	case e.name == "feed" || e.name == "channel":
		doc.IsFeed = true
		doc.Updated, _ = readTime(e.get("updated", "lastbuilddate", "pubdate"))
	case unescape && len(e.children) == 0 && bytes.Contains(e.content, []byte("alert>")):
		// Some feeds and SOAP services carry the alert as escaped text.
		if inner, _, err := parseOrMend(bytes.TrimSpace(e.content)); err == nil {
			doc.search(inner, false)
		}
	}
	for _, child := range e.children {
		doc.search(child, unescape)
	}
	if (e.name == "entry" || e.name == "item") && len(doc.alerts) == before {
		if link := linkOf(e); link != "" {
			doc.Entries = append(doc.Entries, Entry{Link: link, Version: editionOf(e)})
		}
	}
}

func versionOf(namespace string) string {
	for _, version := range []string{"1.2", "1.1", "1.0"} {
		if tail := strings.ToLower(namespace); strings.HasSuffix(tail, "cap:"+version) || strings.HasSuffix(tail, "cap/"+version) {
			return version
		}
	}
	return ""
}

// editionOf is empty for an entry with no date, since an id alone may stay the
// same while the alert behind it changes.
func editionOf(entry *element) string {
	date := entry.get("updated", "pubdate", "date")
	if date == "" {
		return ""
	}
	return strings.TrimSpace(entry.get("id", "guid") + " " + date)
}

// linkOf prefers a link that is typed as CAP, then as XML, then the first.
func linkOf(entry *element) string {
	var asCAP, asXML, first string
	for _, link := range append(entry.all("link"), entry.all("enclosure")...) {
		target, kind := cmp.Or(link.attribute("href"), link.attribute("url"), link.text()), link.attribute("type")
		switch {
		case strings.Contains(kind, "cap") || strings.Contains(kind, "common-alerting"):
			asCAP = cmp.Or(asCAP, target)
		case strings.HasSuffix(kind, "/xml"):
			asXML = cmp.Or(asXML, target)
		case link.name == "link":
			first = cmp.Or(first, target)
		}
	}
	if guid := entry.get("guid"); strings.HasPrefix(guid, "http") { // RSS lets it stand for the link.
		first = cmp.Or(first, guid)
	}
	return cmp.Or(asCAP, asXML, first)
}
