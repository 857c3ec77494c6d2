package cap

import (
	"html"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/internal/geo"
)

var sent = time.Date(2026, 3, 11, 5, 0, 0, 0, time.UTC)

const (
	ring      = "35,139 35,140 36,140 35,139"
	floodInfo = `<info><language>en</language><event>Flood</event><urgency>Immediate</urgency><severity>Severe</severity>
<certainty>Observed</certainty><expires>2026-03-11T16:00:00+09:00</expires><headline>River rising</headline>
<description>It is at four metres.</description><instruction>Go uphill.</instruction>
<area><areaDesc>Valley</areaDesc><polygon>` + ring + `</polygon><geocode><valueName>UGC</valueName><value>A B</value></geocode></area></info>`
	flood = `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>1</identifier><sender>met</sender>
<sent>2026-03-11T14:00:00+09:00</sent><status>Actual</status><msgType>Alert</msgType><scope>Public</scope>` + floodInfo + `</alert>`
)

// edit replaces each old text with the new one after it.
func edit(text string, oldAndNew ...string) string {
	return strings.NewReplacer(oldAndNew...).Replace(text)
}

func readOne(t *testing.T, content string) Message {
	t.Helper()
	doc, err := Read([]byte(content))
	if err != nil || len(doc.Messages) != 1 {
		t.Fatalf("%.300q has %d alerts (%v)", content, len(doc.Messages), err)
	}
	return doc.Messages[0]
}

func floodWith(t *testing.T, oldAndNew ...string) Message {
	t.Helper()
	return readOne(t, edit(flood, oldAndNew...))
}

func expectWarning(t *testing.T, warnings []string, want string) {
	t.Helper()
	if !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, want) }) {
		t.Errorf("no warning says %q: %q", want, warnings)
	}
}

func TestAnAlertReadsTheSameInAnyDressOrWrapper(t *testing.T) {
	want := readOne(t, flood)
	if !want.Sent.Equal(sent) || len(want.Warnings) != 0 {
		t.Fatalf("got %+v", want)
	}
	for name, content := range map[string]string{
		"mark and blank line": "\ufeff\n<?xml version=\"1.1\"?><?xml-stylesheet href=\"a\"?>" + flood,
		"prefix":              edit(flood, "xmlns=", "xmlns:c=", "</", "</c:", "<", "<c:"),
		"letter case":         edit(flood, "msgType", "msgtype", "Actual", "ACTUAL", "Severe", " severe\n"),
		"CDATA":               edit(flood, "Go uphill.", "<![CDATA[Go uphill.]]>"),
		"markup":              edit(flood, "at four metres.", "at <b>four</b> metres."),
		"Atom":                `<feed><entry><link href="a"/><content>` + flood + `</content></entry></feed>`,
		"EDXL":                `<EDXLDistribution><contentObject><xmlContent><embeddedXMLContent>` + flood + `</embeddedXMLContent></xmlContent></contentObject></EDXLDistribution>`,
		"escaped":             `<Envelope><Body>` + html.EscapeString(`<?xml version="1.0" encoding="utf-16"?>`+flood) + `</Body></Envelope>`,
		"other forms of time": edit(flood, "2026-03-11T14:00:00+09:00", "2026-03-11 14:00+0900", "2026-03-11T16:00:00+09:00", "Wed, 11 Mar 2026 02:00:00 EST"),
	} {
		if got := readOne(t, content); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestJapaneseSurvivesEveryEncodingAndAWrongLabel(t *testing.T) {
	for _, c := range []struct {
		label    string
		encoding encoding.Encoding
		warned   bool
	}{
		{"Shift_JIS", japanese.ShiftJIS, false}, {"EUC-JP", japanese.EUCJP, false}, {"ISO-2022-JP", japanese.ISO2022JP, false},
		{"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM), false},
		{"Shift_JIS", unicode.UTF8, false}, {"UTF-16", unicode.UTF8, false}, {"UTF-8", japanese.ShiftJIS, true},
	} {
		content, err := c.encoding.NewEncoder().String(`<?xml version="1.0" encoding="` + c.label + `"?>` + edit(flood, "River rising", "氾濫危険情報"))
		if err != nil {
			t.Fatal(err)
		}
		if m := readOne(t, content); m.Infos[0].Headline != "氾濫危険情報" || (len(m.Warnings) > 0) != c.warned {
			t.Errorf("%v labelled %s: got %q with %q", c.encoding, c.label, m.Infos[0].Headline, m.Warnings)
		}
	}
}

func TestAFaultThatCanBeWorkedRoundIsNamedAndStopsNoWarning(t *testing.T) {
	for _, c := range [][3]string{
		{"Go uphill.", "Go up & stay if < 4 m\x0b", "was mended"},
		{"<identifier>1</identifier>", "", "<identifier> is missing"},
		{"<scope>Public</scope>", "", "<scope> is missing"},
		{"<event>Flood</event>", "", "<event> is missing"},
		{"Severe", "Grave", `<severity> is "Grave"`},
		{"2026-03-11T16:00:00+09:00", "soon", `<expires> is "soon"`},
		{"T16:00:00+09:00", "T16:00:00", "read as UTC"},
		{"<area>", "<resource><derefUri>?</derefUri></resource><area>", "not base64"},
	} {
		r := floodWith(t, c[0], c[1]).Interpret(sent)
		expectWarning(t, r.Warnings, c[2])
		if r.Kind != alert.Warning || r.Unsent != nil {
			t.Errorf("%s: it is %q, and unsent: %v", c[2], r.Kind, r.Unsent)
		}
	}
}

func TestABrokenPolygonIsRepairedAndSaysSo(t *testing.T) {
	for polygon, repair := range map[string]string{
		"35,139 35,140 36,140":               "was open",
		"139,35 140,35 140,36 139,35":        "longitude first",
		"35 139 35 140 36 140 35 139":        "not in LAT,LON pairs",
		"35,139 35,190 36,140 35,139":        "past 180",
		"35,139 36,140 35,140 36,139 35,139": "crosses itself",
	} {
		m := floodWith(t, ring, polygon)
		expectWarning(t, m.Warnings, repair)
		house := geo.NewIndex([]geo.Place{{Point: geo.Point{Lat: 35.5, Lon: 139.9}}})
		if shape := m.Infos[0].Areas[0].Shape; len(house.Within(shape)) != 1 || len(shape.Codes) != 0 {
			t.Errorf("%s gave %v", polygon, shape)
		}
	}
}

func TestGeocodesStandInForAShapeThatIsLostOrOnlyAPoint(t *testing.T) {
	polygon := "<polygon>" + ring + "</polygon>"
	for _, shape := range []string{"", "<polygon/>", "<polygon>35,139</polygon>", "<circle>35,139 0</circle>", polygon + "<circle>here</circle>"} {
		if got := floodWith(t, polygon, shape).Infos[0].Areas[0].Shape.Codes; !slices.Equal(got, []geo.Code{{Scheme: "UGC", Value: "A"}, {Scheme: "UGC", Value: "B"}}) {
			t.Errorf("with %q the codes are %v", shape, got)
		}
	}
	expectWarning(t, floodWith(t, ring, "35,139").Warnings, "its geocodes are used instead")
	expectWarning(t, floodWith(t, ring, "35,139", "geocode", "other").Warnings, "may be missed")
}

func TestReferencesAreReadAsIssuersWriteThem(t *testing.T) {
	for _, text := range []string{"met,a,T met,b,T", "met, a, T\nmet, b, T", "met,a,T,met,b,T", "a b", "met,a met,b"} {
		got := floodWith(t, "</scope>", "</scope><references>"+text+"</references>").References
		if !slices.Equal(got, []Reference{{"met", "a"}, {"met", "b"}}) {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestAFeedEntryLeadsToItsCAPAndNotItsWebPage(t *testing.T) {
	for content, want := range map[string]Entry{
		`<feed><entry><id>i</id><updated>u</updated><link href="page"/><link type="application/cap+xml" href="a"/></entry></feed>`: {"a", "i u"},
		`<rss><channel><item><pubDate>u</pubDate><link>page</link><enclosure type="text/xml" url="a"/></item></channel></rss>`:     {"a", "u"},
		`<rss><channel><item><guid>https://issuer.test/a</guid></item></channel></rss>`:                                            {"https://issuer.test/a", ""},
	} {
		if doc, err := Read([]byte(content)); !doc.IsFeed || !slices.Equal(doc.Entries, []Entry{want}) {
			t.Errorf("got %v (%v), want %v", doc.Entries, err, want)
		}
	}
}

func TestDeclaredEntitiesAreNeverExpanded(t *testing.T) {
	doc, err := Read([]byte(`<!DOCTYPE alert [<!ENTITY a "expanded">]>` + edit(flood, "River rising", "&a;")))
	if err == nil || !strings.Contains(err.Error(), "&a;") {
		t.Errorf("got %v (%v)", doc, err)
	}
}

func TestTwentyFourOClockEndsItsDay(t *testing.T) {
	if got, zoned := readTime("2026-12-31T24:00:00+09:00"); !zoned || !got.Equal(time.Date(2026, 12, 31, 15, 0, 0, 0, time.UTC)) {
		t.Errorf("got %v", got)
	}
}

func TestWhatIsNotCAPOrIsPastALimitIsRefusedWithItsCause(t *testing.T) {
	for _, c := range [][2]string{
		{"", "no CAP <alert>"},
		{"<html><alert>Sorry</alert></html>", "no CAP <alert>"},
		{"<?xml version=\"1.0\"?>\n" + flood[:len(flood)-8], "line 6: unexpected EOF; the file may be cut short"},
		{strings.Repeat(" ", MaxSize+1), "16 MiB"},
		{strings.Repeat("<a>", maxDepth+1), "64 levels"},
		{strings.Repeat("<a/>", maxElements+1), "500000 elements"},
		{strings.Repeat("<alert><identifier>1</identifier></alert>", maxMessages+1), "limit is 2000"},
		{"<a" + strings.Repeat(` a=""`, maxMarks) + "/>", "tags, attributes and entities"},
		{edit(flood, "</scope>", "</scope>"+strings.Repeat("<info/>", maxInfos)), "20000 info blocks"},
		{edit(flood, "</scope>", "</scope><references>"+strings.Repeat("a ", maxListed+1)+"</references>"), "500000 references"},
	} {
		if _, err := Read([]byte(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %q", err, c[1])
		}
	}
}

func FuzzOnlyAnActualAlertBecomesALiveWarning(f *testing.F) {
	f.Add([]byte(flood))
	f.Add([]byte(edit(flood, ">Alert<", ">Cancel<", "</scope>", "</scope><references>a,b,c</references>")))
	f.Add([]byte("<feed><entry><link href='a'/></entry><entry>" + html.EscapeString(flood) + "</entry></feed>"))
	f.Fuzz(func(t *testing.T, content []byte) {
		doc, _ := Read(content)
		for _, m := range doc.Messages {
			r := m.Interpret(sent)
			if own, replaced := m.Keys(""); !alert.ValidID(r.ID) || len(r.Texts) == 0 || slices.Contains(replaced, own) {
				t.Errorf("%+v cannot be stored", r)
			}
			if r.Unsent == nil && !r.Drill && (m.Status != "Actual" || m.MsgType != "Alert" && m.MsgType != "Update" || !r.Expires.After(sent)) {
				t.Errorf("%+v would be sent", m)
			}
		}
	})
}
