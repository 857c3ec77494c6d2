package demo

import (
	_ "embed" // For the config and the map.
	"fmt"
	"slices"
	"strings"
	"time"
)

var (
	//go:embed whole.yaml
	wholeConfig string
	//go:embed whole.geojson
	wholeMap string
)

const (
	evacuate = "Leave the coast for high ground now."
	// places puts the town's equipment, and some of its people, on the map.
	places = `id,name,latitude,longitude
harbour,Harbour siren,34.9955,139.8600
cape,Cape siren,34.9780,139.8450
north,North station,34.9990,139.8790
east,East station,34.9800,139.8820
fumi,Fumi Aoki,34.9900,139.8600
aiko,Aiko Sato,34.9860,139.8630
ben,Ben Ito,34.9790,139.8530
chie,Chie Mori,34.9930,139.8770
mayor,The mayor,34.9960,139.8840
`
)

// Whole returns the whole town's config, and the map that it names as whole.geojson.
func Whole() (config, geoJSON string) { return wholeConfig, wholeMap }

// patrols are the people who have a multicast terminal, and where each is.
var patrols = []struct{ id, name, place string }{
	{"kai", "Kai Noda", "34.9905, 139.8610"}, {"mei", "Mei Hara", "34.9890, 139.8625"}, {"ren", "Ren Oka", "34.9950, 139.8800"},
}

// A wholeTown has some of every kind of far end.
type wholeTown struct {
	*town
	valley        valley
	harbour, cape *sirenUnit
	fumi          *terminal
	crew          []station
}

func prepareWhole(t *town) {
	t.save("whole.geojson", wholeMap)
	raiseMast(t)
	t.enlist("gateway", "--role", "sender")
	t.enlist("keeper", "--role", "keeper")
	for _, p := range patrols {
		t.equip(p.id, p.id)
		t.extend(p.id+".yaml", fmt.Sprintf("position: {place: %q}\n", p.place))
	}
}

// bringToLife switches everything on. The caller closes the valley.
func bringToLife(t *town) *wholeTown {
	w := &wholeTown{town: t, valley: t.settleValley("north", "east")}
	w.harbour, w.cape = t.erect("harbour", "+819055550301", ""), t.erect("cape", "+819055550302", "")
	w.fumi = t.install("fumi", "Fumi Aoki", "+819055550201", "")
	t.startField("district", "north.yaml")
	t.startField("district", "east.yaml")
	t.startField("keeper", "keeper.yaml")
	brigade, homes := "id,name,addresses,groups\n", ""
	for _, p := range patrols {
		w.crew, brigade = append(w.crew, t.switchOn(p.id)), brigade+fmt.Sprintf("%s,%s,crew:%[1]s,brigade\n", p.id, p.name)
	}
	for i, id := range membersOf("riverside") {
		homes += fmt.Sprintf("%s,%d River Lane,%.4f,%.4f\n", id, i+1, 34.978+0.001*float64(i), 139.868+0.002*float64(i))
	}
	t.output("import", t.save("brigade.csv", brigade))
	t.output("import", t.save("places.csv", places+homes))
	t.await("the sirens to report", func() bool { return w.harbour.isReady() && w.cape.isReady() })
	t.awaitSlowly("Fumi's test report", func() bool { return w.fumi.acknowledged("test report", "voice", "text") })
	t.tell("So are two sirens, two district stations, three multicast terminals and an emergency terminal.")
	return w
}

func (w *wholeTown) tsunamiWarning() string {
	now := time.Now()
	return w.save("tsunami.xml", capMessage(fmt.Sprint("tsunami-", now.UnixMilli()), "Alert", now, capInfo("Tsunami Warning", evacuate)))
}

// tour does what a visitor would, for when there is none.
func (w *wholeTown) tour(desk *desk) {
	w.tell("The Cape siren's link is cut. A tsunami warning arrives as CAP, for the wardens, the sirens and the stations.")
	w.cape.cable.cut(true)
	id := w.send("--cap", w.tsunamiWarning())
	w.tell("Fumi presses her emergency button.")
	w.fumi.press("medical")
	w.await("the mayor's text", func() bool { return len(w.inbox("mayor")) > 0 })
	const help = "Someone needs help at 9 Hill Road."
	w.tell("The dispatcher calls whoever is near her.")
	w.send("--to", "near:34.99,139.86;neighbours", "--no-wait", help)
	kai, ren := w.crew[0], w.crew[2]
	kai.awaitSaid(help, 1)

	w.observe()
	w.expect(w.heard("aiko", evacuate, "1") && len(w.inbox("aiko")) == 0, "Aiko heard the warning and pressed 1, so she got no text.")
	w.expect(w.heard("ben", evacuate, "") && anyHas(w.inbox("ben"), evacuate), "Ben's voicemail answered, so he got it by SMS, and replied.")
	w.expect(len(w.callsTo("chie")) == 2 && w.shown(id)["chie"] == "failed", "Chie's line was busy twice, and the operator is shown that she was not reached.")
	w.expect(len(w.harbour.runs()) > 0 && len(w.cape.runs()) > 0 && slices.ContainsFunc(w.modem.Inbox(w.cape.number), commandsBlast),
		"Both sirens sounded, and Cape's command went round its cut link by SMS.")
	w.expect(len(w.valley.keyings("north")) == 1 && len(w.valley.keyings("east")) == 1, "Both stations aired it, once.")
	front := desk.read("")
	w.expect(anyHas(w.inbox("mayor"), "Fumi Aoki") && strings.Contains(front, "Fumi Aoki") && strings.Contains(front, evacuate),
		"The mayor was told of Fumi's call, and the console shows it above the warning.")
	w.expect(anyHas(kai.said(), help) && len(ren.said()) == 0, "Kai's terminal, round the corner, took the area call, and Ren's on the hill did not.")
	w.tell("At a terminal, or with `hayagane demo --stay`, the town stays up and opens on the console.")
}
