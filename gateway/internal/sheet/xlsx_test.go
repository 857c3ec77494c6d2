package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"
)

const headerRow = `<row r="1"><c r="A1" t="str"><v>id</v></c><c r="B1" t="str"><v>name</v></c></row>`

// partsOf makes a workbook from its shared strings and the insides of its sheets.
func partsOf(shared string, sheets ...string) map[string]string {
	parts := map[string]string{"xl/strings.xml": "<sst>" + shared + "</sst>"}
	var list, relations strings.Builder
	for i, sheet := range sheets {
		fmt.Fprintf(&list, `<sheet name="Sheet%d" r:id="r%[1]d"/>`, i+1)
		fmt.Fprintf(&relations, `<Relationship Id="r%d" Target="worksheets/%[1]d.xml"/>`, i+1)
		parts[fmt.Sprintf("xl/worksheets/%d.xml", i+1)] = "<worksheet>" + sheet + "</worksheet>"
	}
	parts["xl/workbook.xml"] = "<workbook><sheets>" + list.String() + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + relations.String() +
		`<Relationship Id="f" Type="relationships/styles" Target="styles.xml"/>` +
		`<Relationship Id="s" Type="relationships/sharedStrings" Target="/xl/strings.xml"/></Relationships>`
	return parts
}

func packed(t *testing.T, parts map[string]string) []byte {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range parts {
		file, err := archive.Create(name)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(file, content)
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestACellReadsAsExcelShowsIt(t *testing.T) {
	const shared = `<si><t>山田</t><rPh sb="0" eb="2"><t>ヤマダ</t></rPh></si><si><r><t xml:space="preserve">Ann </t></r><r><rPr><b/></rPr><t>Lee</t></r></si>`
	for cells, want := range map[string]string{
		`<c t="s"><v>0</v></c><c t="s"><v>1</v></c>`:           "山田|Ann Lee",
		`<c t="inlineStr"><is><t>A_x000A_B</t></is></c>`:       "A\nB",
		`<c t="str"><f>A1&amp;B1</f><v>007</v></c>`:            "007",
		`<c><v>8.19055550101E+11</v></c>`:                      "819055550101",
		`<c><v>35.658580999999998</v></c>`:                     "35.658581",
		`<c r="A5" s="1"/><c r="C5"><v>1</v></c><c r="XFD5"/>`: "||1",
		`<x:c t="inlineStr"><x:is><x:t>Ann</x:t></x:is></x:c>`: "Ann",
	} {
		if got := shown(t, packed(t, partsOf(shared, headerRow+`<row r="5">`+cells+`</row>`))); got != "1:id|name 5:"+want {
			t.Errorf("%s was read as %q", cells, got)
		}
	}
}

func TestANumberKeepsTheZerosOrTheDateThatItsFormatShows(t *testing.T) {
	const styles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0000"/><numFmt numFmtId="165" formatCode="000\-0000\-0000"/>
		<numFmt numFmtId="166" formatCode="[$-411]yyyy&quot;年&quot;m&quot;月&quot;d&quot;日&quot;\ h:mm"/><numFmt numFmtId="167" formatCode="[Red]0.0&quot; days&quot;"/></numFmts>
		<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
		<cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="14"/><xf numFmtId="166"/><xf numFmtId="167"/><xf numFmtId="20"/></cellXfs></styleSheet>`
	var cells strings.Builder
	for style, value := range []string{"12", "12", "9055550101", "46381", "46381.375", "2.5", "0.375", "7"} {
		fmt.Fprintf(&cells, `<c s="%d"><v>%s</v></c>`, style, value)
	}
	parts := partsOf("", headerRow+"<row>"+cells.String()+"</row>")
	parts["xl/styles.xml"] = styles
	if got := shown(t, packed(t, parts)); got != "1:id|name 2:12|0012|09055550101|2026-12-25|2026-12-25 09:00|2.5|09:00|7" {
		t.Errorf("got %q", got)
	}
	parts["xl/workbook.xml"] = strings.Replace(parts["xl/workbook.xml"], "<sheets>", `<workbookPr date1904="1"/><sheets>`, 1)
	if got := shown(t, packed(t, parts)); !strings.Contains(got, "|2030-12-26|") {
		t.Errorf("counted from 1904, got %q", got)
	}
}

func TestAFormulaThatWasNeverCalculatedIsNotAnEmptyCell(t *testing.T) {
	expectRefusal(t, packed(t, partsOf("", headerRow+`<row><c r="A2"><f>Sheet2!A1</f><v></v></c></row>`)), "cell A2 has never been calculated")
	if got := shown(t, packed(t, partsOf("", headerRow+`<row><c t="str"><f>""</f><v></v></c><c><v>1</v></c></row>`))); got != "1:id|name 2:|1" {
		t.Errorf("one that came out empty gave %q", got)
	}
}

func TestEveryRowOfAMergedCellHasItsValue(t *testing.T) {
	sheet := headerRow + `<row><c><v>1</v></c><c t="str"><v>fire</v></c></row><row><c><v>2</v></c></row><row><c><v>3</v></c></row>
		<mergeCells><mergeCell ref="B2:B3"/></mergeCells>`
	if got := shown(t, packed(t, partsOf("", sheet))); got != "1:id|name 2:1|fire 3:2|fire 4:3" {
		t.Errorf("got %q", got)
	}
}

func TestAHiddenSheetIsLeftOut(t *testing.T) {
	parts := partsOf("", headerRow, headerRow)
	parts["xl/workbook.xml"] = strings.Replace(parts["xl/workbook.xml"], `name="Sheet1"`, `name="Sheet1" state="veryHidden"`, 1)
	if tables, err := Read(packed(t, parts), "", knownHeaders); len(tables) != 1 || tables[0].Source != `sheet "Sheet2"` {
		t.Errorf("got %v (%v)", tables, err)
	}
}

func TestADamagedOrForeignWorkbookSaysHowToSaveIt(t *testing.T) {
	parts := partsOf("", headerRow)
	expectRefusal(t, packed(t, parts)[:100], "damaged; save it again")
	expectRefusal(t, []byte("\xd0\xcf\x11\xe0\xa1\xb1"), "old .xls workbook or has a password")
	expectRefusal(t, packed(t, map[string]string{"content.xml": "<a/>"}), "not an Excel workbook")
	expectRefusal(t, packed(t, partsOf("", `<row><c r="B2" t="s"><v>7</v></c></row>`)), "cell B2 is missing")
	parts["xl/worksheets/1.xml"] = "<worksheet>" + headerRow
	expectRefusal(t, packed(t, parts), "cut short")
}

func TestASmallWorkbookCannotGrowWithoutBound(t *testing.T) {
	long := "<si><t>" + strings.Repeat("x", 1<<20) + "</t></si>"
	for cause, parts := range map[string]map[string]string{
		"more than 100 times its size":   partsOf(strings.Repeat(" ", minAllowance), headerRow),
		"256 MiB of text":                partsOf(long, strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 257)),
		"longer than the limit of 1 MiB": partsOf("", "<row"+strings.Repeat(` a=""`, maxCell/2)+"/>"),
		"nested too deeply":              partsOf("", strings.Repeat("<a>", maxXMLDepth)),
		"more than 64 sheets":            partsOf("", make([]string, maxSheets+1)...),
		"more than 256 columns":          partsOf("", `<row><c r="XFD1"><v>1</v></c></row>`),
	} {
		expectRefusal(t, packed(t, parts), cause)
	}
}

func FuzzReadXLSX(f *testing.F) {
	f.Add("<si><t>a_x000D_</t></si>", `<numFmt numFmtId="1" formatCode="00"/><xf numFmtId="1"/><xf numFmtId="22"/>`, headerRow+`<row><c t="s"><v>0</v></c></row><row><c r="B3"><v>1</v></c></row><mergeCell ref="A2:A3"/>`)
	f.Fuzz(func(t *testing.T, shared, styles, sheet string) {
		parts := partsOf(shared, sheet)
		parts["xl/styles.xml"] = styles
		tables, _ := readXLSX(packed(t, parts))
		for _, table := range tables {
			for _, row := range table.Rows {
				if len(row.Cells) == 0 || len(row.Cells) > maxColumns {
					t.Errorf("row %d has %d cells", row.Number, len(row.Cells))
				}
			}
		}
	})
}
