package directory

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/hayagane/hayagane/internal/geo"
)

func mustRead(tb testing.TB, content string) *File {
	tb.Helper()
	file, err := Read([]byte(content), "", "JP")
	if err == nil {
		err = file.Err()
	}
	if err != nil {
		tb.Fatalf("%.200q: %v", content, err)
	}
	return file
}

func expectEntries(t *testing.T, got []*Entry, want ...Entry) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d entries, want %d", len(got), len(want))
	}
	for i := range want {
		if !got[i].Equal(want[i]) {
			t.Errorf("got %+v, want %+v", *got[i], want[i])
		}
	}
}

func TestSomeoneWhoCannotBeReachedIsPointedOut(t *testing.T) {
	file := mustRead(t, "id,phone,kind\naiko,090-5555-0101,\nben,,\nharbour,,device\nTotal: 2\n")
	if len(file.Warnings) != 1 || !strings.Contains(file.Warnings[0], `(2 in all); check ["ben" "Total: 2"]`) {
		t.Errorf("the warnings are %q", file.Warnings)
	}
}

// workbook makes an XLSX file from sheets of comma-separated lines. Digits
// alone are stored as a number, as Excel would.
func workbook(t *testing.T, sheets ...string) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	add := func(name, content string) {
		file, err := archive.Create(name)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(file, "<part>%s</part>", content)
	}
	var list, relations strings.Builder
	for i, sheet := range sheets {
		var rows strings.Builder
		for line := range strings.SplitSeq(sheet, "\n") {
			rows.WriteString("<row>")
			for cell := range strings.SplitSeq(line, ",") {
				if strings.Trim(cell, "0123456789") == "" {
					fmt.Fprintf(&rows, "<c><v>%s</v></c>", cell)
				} else {
					fmt.Fprintf(&rows, `<c t="inlineStr"><is><t>%s</t></is></c>`, cell)
				}
			}
			rows.WriteString("</row>")
		}
		add(fmt.Sprintf("xl/%d.xml", i), rows.String())
		fmt.Fprintf(&list, `<sheet name="S%d" r:id="r%[1]d"/>`, i)
		fmt.Fprintf(&relations, `<Relationship Id="r%d" Target="%[1]d.xml"/>`, i)
	}
	add("xl/workbook.xml", list.String())
	add("xl/_rels/workbook.xml.rels", relations.String())
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestAnOfficeListImportsTheSameHoweverItWasSaved(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	for _, list := range []struct {
		text, name, group string
		codePage          encoding.Encoding
	}{
		{"防災連絡網 令和8年度\n\n電話番号,氏名,ＩＤ,グループ\n０９０－５５５５－０１０１,山田　太郎,1,消防団\n,,,\n0355550100,B,2,\n", "山田　太郎", "消防団", japanese.ShiftJIS},
		{"Phone list\nGROUPS, Full Name ,Id,Phone No.\nSécurité,José Müller,1,090-5555-0101\n\n,B,2,355550100\n", "José Müller", "Sécurité", charmap.Windows1252},
	} {
		files := []string{workbook(t, "Read me first", list.text)}
		for _, e := range []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM, utf16, list.codePage} {
			for _, separator := range []string{",", ";", "\t"} {
				content, err := e.NewEncoder().String(strings.NewReplacer(",", separator, "\n", "\r\n").Replace(list.text))
				if err != nil {
					t.Fatal(err)
				}
				files = append(files, content)
			}
		}
		for _, content := range files {
			expectEntries(t, mustRead(t, content).Entries,
				Entry{ID: "1", Name: list.name, Phones: []string{"+819055550101"}, Groups: []string{list.group}},
				Entry{ID: "2", Name: "B", Phones: []string{"+81355550100"}})
		}
	}
}

func TestSeveralColumnsFeedOneField(t *testing.T) {
	file := mustRead(t, "職員番号,姓,名,携帯電話,電話番号2,Phone (home),E-mail,SIP,班,所属,言語,緯度,経度,住所,種別,備考\n"+
		"7,山田,太郎,090-5555-0101、03-5555-0100,－,09055550101,y@example.org,7@pbx.example.org,Fire;1班,fi\u200bre,日本語,\"35,5\",139.5°,港区,個人,\"a\r\nb\"\n")
	expectEntries(t, file.Entries, Entry{
		ID: "7", Name: "山田 太郎", Phones: []string{"+819055550101", "+81355550100"},
		Addresses: []string{"mailto:y@example.org", "sip:7@pbx.example.org"}, Groups: []string{"Fire", "1班"},
		Language: "ja", Place: &geo.Point{Lat: 35.5, Lon: 139.5}, Street: "港区", Notes: "a\nb",
	})
}

func TestAHeaderRepeatedOnEachPageIsNotAPerson(t *testing.T) {
	expectEntries(t, mustRead(t, "id,name\n1,Ann\nid,name\n2,Bob\n").Entries, Entry{ID: "1", Name: "Ann"}, Entry{ID: "2", Name: "Bob"})
}

func TestWhatWasAssumedOrLeftOutIsSaid(t *testing.T) {
	file := mustRead(t, "name,,Phone (fax),phone\nAnn,x,03-5555-0100,+1 200 123 0101\n")
	expectEntries(t, file.Entries, Entry{ID: "+12001230101", Name: "Ann", Phones: []string{"+12001230101"}})
	for _, want := range []string{"no id column", "column B has no header", "column C (Phone (fax))", "+12001230101 on row 2"} {
		if !slices.ContainsFunc(file.Warnings, func(w string) bool { return strings.Contains(w, want) }) {
			t.Errorf("no warning says %q: %q", want, file.Warnings)
		}
	}
}

func TestEveryProblemNamesItsRowAndColumn(t *testing.T) {
	rows := [][2]string{
		{"a;8.19E+11", `B (電話): "8.19E+11" was rounded`},
		{"b;8,19E+11", `B (電話): "8.19E+11" was rounded`},
		{"c;090-5555", `B (電話): "090-5555" is not a number in JP`},
		{"1E+11", `A (id): "1E+11" was rounded`},
		{"A", `A (id): "A" is on row 3 too`},
		{";090-5555-0101", "A (id): is empty"},
		{"d;;#N/A", `C (groups): "#N/A" is a formula's error`},
		{"e;;;139;35", `D (lat): "139" is not from -90 to 90 degrees; are lat and lon swapped?`},
		{"f;;;n/a", `D (lat): "n/a" is not a number`},
		{"g;;;35", "D (lat): a place needs both"},
		{"h;;;0;0", "D (lat): 0,0 is in the Atlantic"},
		{"i;;;;;robot", `F (kind): "robot" is not a kind`},
		{"j;;;;;;nobody", `G (email): "nobody" is not an address`},
		{"k;;;;;;;x", "H (no header): is past the last header"},
		{"l\x1b", "A (id): has a control character"},
		{"m\ufffd", "A (id): has a character that was lost"},
		{strings.Repeat("n", maxID+1), "A (id): is longer than 128 characters"},
		{"o;;;;;;a:0|a:1|a:2|a:3|a:4|a:5|a:6|a:7|a:8|a:9|b:0", "G (email): has more than 10 addresses"},
	}
	content := bytes.NewBufferString("Title\nid;電話;groups;lat;lon;kind;email\n")
	for _, row := range rows {
		fmt.Fprintln(content, row[0])
	}
	file, err := Read(content.Bytes(), "", "JP")
	if err != nil || file.Err() == nil {
		t.Fatalf("got %v, want a file with problems", err)
	}
	problems := strings.Split(file.Err().Error(), "\n")
	if len(problems) != len(rows) {
		t.Fatalf("want one problem a row, got %v", file.Err())
	}
	for i, row := range rows {
		if want := fmt.Sprintf("row %d, column %s", i+3, row[1]); !strings.HasPrefix(problems[i], want) {
			t.Errorf("got %q, want %q", problems[i], want)
		}
	}
}

func TestAFileThatCannotBeAppliedSaysWhy(t *testing.T) {
	for content, cause := range map[string]string{
		"":                    "no header row",
		"1,Ann,090-5555-0101": "no header row",
		"id,phone,社員番号\n1,,2": "row 1, column C (社員番号): means id, as column A does",
		workbook(t, "id,name\n1,Ann", "id,name\n2,Bob"):           `both sheet "S0" and sheet "S1" hold a list`,
		workbook(t, "id,phone\n1,819056000000"):                   "row 2, column B (phone): \"819056000000\" was rounded",
		"id,phone\n" + strings.Repeat(",nobody\n", maxProblems+7): "and 7 more problems",
	} {
		file, err := Read([]byte(content), "", "JP")
		if err == nil {
			err = file.Err()
		}
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func FuzzWhatImportsSurvivesAnExport(f *testing.F) {
	f.Add([]byte("id,name,phone,groups,lat,lon,notes,email,lang\n007,=Ann,9055550101,a;-b,-35.5,139,\"x\n+y\",a@b,ja\n"))
	f.Add([]byte("名簿\n氏名\t電話番号\n山田\t03-5555-0100\n"))
	f.Fuzz(func(t *testing.T, content []byte) {
		if file, err := Read(content, "", "JP"); err == nil && file.Err() == nil {
			expectRoundTrip(t, directoryOf(file.Entries...))
		}
	})
}

func BenchmarkImport100000(b *testing.B) {
	content := bytes.NewBufferString("id,氏名,電話番号,groups,lat,lon\n")
	for n := range 100_000 {
		fmt.Fprintf(content, "%d,山田 太郎,090-55%02d-%04d,班%d,35.%d,139.%d\n", n, n/10_000, n%10_000, n%50, n, n%977)
	}
	for b.Loop() {
		change, _ := directoryOf().Compare(mustRead(b, content.String()), true)
		directoryOf().With(change)
	}
}
