package area

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk/config"
)

func read(yaml string) (*Settings, error) {
	var s Settings
	return &s, must(config.Parse("areas", []byte(yaml))).Decode(&s)
}

const weather = `
origin: 35°00'00"N 139°00'00"E
time_zone: Asia/Tokyo
lists:
  fine: {grid: 50 m, coarser: night}
  night: {grid: 100m, coarser: day}
  day: {grid: 1KM, coarser: wards}
  wards: {shapes: wards.geojson, coarser: mesh}
  mesh: {mesh: 10km}
default: day
density: {lists: [day, night, fine], split_above: 3, merge_below: 2}
rules:
  - {list: wards, event: ["Flood*", Tsunami]}
  - {list: mesh, pressure: {at_most: 990}, humidity: {at_least: 80}}
  - {list: fine, dates: [01-01, 2030/3/11]}
  - {list: fine, days: [Friday], from: "22:00", until: "2:00"}
  - {list: night, from: "18:00", until: "06:00"}
`

func tokyo(text string) time.Time { return must(time.Parse("2006-01-02 15:04Z07", text+"+09")).UTC() }

func TestBothEndsChooseTheListByTheFirstRuleThatHolds(t *testing.T) {
	atGateway := must(read(weather))
	atTerminal := must(DecodeRules(atGateway.Encode()))
	for _, c := range []struct{ when, event, readings, want string }{
		{"2030-03-12 06:00", "", "", "day"},
		{"2030-03-12 17:59", "Fire", "", "day"},
		{"2030-03-12 18:00", "", "", "night"},
		{"2030-03-12 05:59", "", "", "night"},
		{"2030-03-15 22:00", "", "", "fine"},
		{"2030-03-16 01:59", "", "", "fine"},
		{"2030-03-15 01:00", "", "", "night"},
		{"2030-03-16 22:00", "", "", "night"},
		{"2030-03-11 00:00", "", "", "fine"},
		{"2031-03-11 12:00", "", "", "day"},
		{"2044-01-01 12:00", "", "", "fine"},
		{"2030-03-12 12:00", "FLOOD warning", "", "wards"},
		{"2030-03-12 12:00", "", "pressure=990 humidity=80", "mesh"},
		{"2030-03-12 12:00", "", "pressure=990.1 humidity=80", "day"},
		{"2030-03-12 12:00", "", "pressure=950", "day"},
		{"2030-03-12 12:01", "", "pressure=950 humidity=90", "day"},
	} {
		readings, _ := ReadReadings(c.readings, tokyo("2030-03-12 11:00"))
		for _, rules := range []*Rules{&atGateway.Rules, atTerminal} {
			if got, _ := rules.Choose(Circumstances{tokyo(c.when), c.event, readings}); got != c.want {
				t.Errorf("%+v chose %s", c, got)
			}
		}
	}
}

func TestPlanWidensByNeighboursAndCoarserListsUpToTheLimit(t *testing.T) {
	book, err := must(read(weather)).Compile(func(string) ([]byte, error) { return nil, fs.ErrNotExist })
	if !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("a missing file gives %v", err)
	}
	here := geo.Point{Lat: 35.0001, Lon: 139.0001}
	crowded := Splits{book.Lists["day"].At(here), book.Lists["night"].At(here)}
	circle := func(km float64) geo.Area { return geo.Area{Circles: []geo.Circle{{Centre: here, KM: km}}} }
	for want, r := range map[string]Request{
		"day 1, day 9, mesh 1, mesh 9":     {Place: circle(0)},
		"day 9, mesh 1, mesh 9":            {Place: circle(0), Neighbours: true},
		"night 1, night 9, day 1, day 9":   {Place: circle(0), List: "NIGHT", Splits: crowded},
		"fine 1, fine 9, night 1, night 9": {Place: circle(0), Splits: crowded},
		"day 4, day 16, mesh 4, mesh 16":   {Place: circle(0.1), Splits: crowded},
		"mesh 150, mesh 210":               {Place: circle(65), List: "fine"},
		"no list can be called there":      {Place: circle(3000)},
		`did you mean "night"`:             {Place: circle(0), List: "nigt"},
	} {
		r.Now = tokyo("2030-03-12 12:00")
		first, wider, err := book.Plan(r)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(first.List.Name, " ", len(first.Areas))
			for step := range wider {
				got += fmt.Sprint(", ", step.List.Name, " ", len(step.Areas))
			}
		}
		if got != want && (err == nil || !strings.Contains(got, want)) {
			t.Errorf("the plan is %q, want %q", got, want)
		}
	}
}

func TestCountThatHoversDoesNotFlap(t *testing.T) {
	c, now := NewCensus(*must(read(weather)).Density), time.Unix(0, 0)
	changes, split := 0, false
	keep := func(d time.Duration, counts ...int) {
		for i := range int(d / (10 * time.Second)) {
			for terminal := range 5 {
				c.Report(now, fmt.Sprint(terminal), []Number{Number(max(terminal+1-counts[i%len(counts)], 0))})
			}
			if c.Advance(now); c.IsSplit(0, 0) != split {
				changes, split = changes+1, !split
			}
			now = now.Add(10 * time.Second)
		}
	}
	for i, step := range []struct {
		d       time.Duration
		counts  []int
		changes int
	}{
		{time.Hour, []int{4, 4, 4, 5, 3}, 0},
		{time.Minute, []int{4}, 0},
		{10 * time.Second, []int{4}, 1},
		{time.Hour, []int{2, 3, 4, 1, 0}, 1},
		{2 * time.Minute, []int{1}, 2},
		{time.Hour, []int{2, 3}, 2},
	} {
		if keep(step.d, step.counts...); changes != step.changes {
			t.Fatalf("after step %d it has changed %d times", i+1, changes)
		}
	}
	if c.Advance(now.Add(time.Minute)); len(c.reports)+len(c.tallies) > 0 {
		t.Error("it remembers terminals that no longer report")
	}
}

func TestReadingsAreReadAsProgramsWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"pressure=990.5\ntemperature=-3\n":                        "990.5 -3",
		"Pressure: 990,5 hPa\r\nTEMPERATURE: −3 °C # outside\r\n": "990.5 -3",
		`{"id": 7, "pressure": 9.905e2, "temperature": "-3"}`:     "990.5 -3",
		"pressure;990.5\n# pressure;500\ntemperature\t-3":         "990.5 -3",
		"ｐｒｅｓｓｕｒｅ＝９９０．５ temperature=-3 humidity=80% light=0":      "990.5 -3",
		"pressure=99050":              "give it in hPa",
		"pressure=1,013":              "is not a number",
		"temperature=50 F":            "is not a number in °C",
		`{"pressure": null}`:          "is not a number",
		"pressure,temperature\n990,3": "is not a number",
		"":                            "names no sensor",
	} {
		rs, err := ReadReadings(text, time.Time{})
		if got := fmt.Sprint(rs[Pressure].Value, rs[Temperature].Value); err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %s, %v; want %s", text, got, err, want)
		}
	}
}

func FuzzReadings(f *testing.F) {
	f.Add(`pressure=990,5 hPa {"light": 1.5e3}`)
	f.Fuzz(func(t *testing.T, text string) {
		rs, _ := ReadReadings(text, time.Time{})
		for sensor, r := range rs {
			if err := sensor.check(r.Value); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestMistakesInSettingsAreNamed(t *testing.T) {
	tooMany := "\nlists:\n"
	for i := range MaxLists - 4 {
		tooMany += fmt.Sprintf("  more%d: {mesh: 1km}\n", i)
	}
	for _, c := range [][3]string{
		{"100m,", "100,", "lists.night.grid: \"100\" is not a length"},
		{"mesh: 10km", "mesh: 100m", "JIS X 0410 has none of 100 m"},
		{"mesh: 10km", "mesh: 10km, grid: 1km", "just one of"},
		{"mesh: 10km", "mesh: 10km, coarser: night", "leads back to"},
		{"coarser: night", "coarser: nite", "lists.fine.coarser: no list is named"},
		{"origin:", "#", "needs an origin"},
		{"time_zone:", "#", "needs a time_zone"},
		{"Asia/Tokyo", "Local", "not a time zone"},
		{"default:", "#", "default: is missing"},
		{"Friday", "Freitag", "not a weekday"},
		{"01-01", "31-01", "not a date"},
		{`, until: "06:00"`, "", "until"},
		{"at_most: 990", "at_most: 99000", "give it in hPa"},
		{"merge_below: 2", "merge_below: 4", "for ever"},
		{"\nlists:\n", tooMany, "from 1 to 32 lists"},
		{"rules:\n", "rules:\n" + strings.Repeat("  - {list: day, days: [Friday]}\n", maxRules-4), "has 201 entries; the limit is 200"},
		{"[day, night, fine]", "[mesh, wards, day, night, fine]", "2 to 4 different lists"},
		{`35°00'00"N`, `80°00'01"S`, "over 80° from the equator"},
	} {
		if _, err := read(strings.Replace(weather, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q the error is %v, want %q", c[1], err, c[2])
		}
	}
}
