package sheet

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func knownHeaders(cells []string) (score int) {
	for _, cell := range cells {
		if cell == "id" || cell == "name" {
			score++
		}
	}
	return score
}

// shown gives a file's rows as NUMBER:CELL|CELL, with spaces between them.
func shown(t *testing.T, content []byte) string {
	t.Helper()
	tables, err := Read(content, "", knownHeaders)
	if err != nil {
		t.Fatal(err)
	}
	var rows []string
	for _, table := range tables {
		for _, row := range table.Rows {
			rows = append(rows, fmt.Sprintf("%d:%s", row.Number, strings.Join(row.Cells, "|")))
		}
	}
	return strings.Join(rows, " ")
}

func expectRefusal(t *testing.T, content []byte, cause string) {
	t.Helper()
	if _, err := Read(content, "", knownHeaders); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %q", err, cause)
	}
}

func TestCSVRowsAreNumberedAsASpreadsheetShowsThem(t *testing.T) {
	for content, want := range map[string]string{
		"id,name\n1,Ann\n":                      "1:id|name 2:1|Ann",
		"id;name\r\n1;Lee, Ann":                 "1:id|name 2:1|Lee, Ann",
		"id\tname\r1\tA;B,C\r\x1a":              "1:id|name 2:1|A;B,C",
		"id|name\n1|Ann":                        "1:id|name 2:1|Ann",
		"List, May, 2026\nid\n\nid;name\n1;Ann": "4:id|name 5:1|Ann",
		"id,name,,\n,,,\n\n1,Ann, ,\n":          "1:id|name 4:1|Ann",
		"id,name\n1,\"A,\"\"B\"\"\nC\"\n2,D":    "1:id|name 2:1|A,\"B\"\nC 3:2|D",
		"id,name\n1, \"Ann\"\n2,6'2\" Bob":      "1:id|name 2:1|Ann 3:2|6'2\" Bob",
		"no,header\n1,Ann":                      "",
		strings.Repeat("x\n", 30) + "id,name\n": "",
	} {
		if got := shown(t, []byte(content)); got != want {
			t.Errorf("%q was read as %q, want %q", content, got, want)
		}
	}
}

func TestAnUnclosedQuoteCannotSwallowTheRowsBelowIt(t *testing.T) {
	expectRefusal(t, []byte("id,name\n1,\"Ann\n2,Bob\n"), "row 2, column B: a quote is opened")
	expectRefusal(t, []byte("id,name\n1,\"Ann\n2,\"Bob\"\n"), "row 2, column B: a quote is opened")
}

func TestANamedEncodingIsBelieved(t *testing.T) {
	tables, err := Read([]byte("id,name\n1,\xc8\xe2\xe0\xed"), "windows-1251", knownHeaders)
	if err != nil || tables[0].Rows[1].Cells[1] != "Иван" || tables[0].Source != "CSV in windows-1251" {
		t.Errorf("got %v (%v)", tables, err)
	}
}

func TestAFilePastALimitIsRefused(t *testing.T) {
	expectRefusal(t, make([]byte, MaxSize+1), "64 MiB")
	expectRefusal(t, []byte("id,name\n"+strings.Repeat("x,", maxColumns+1)), "row 2 has more than 256 columns")
	expectRefusal(t, []byte(strings.Repeat("x\n", maxRows+1)), "more than 1100000 rows")
	expectRefusal(t, []byte("id,name\n1,"+strings.Repeat("x", maxCell+1)), "row 2, column B: a cell is longer")
}

func TestColumnsAreLetteredAsInASpreadsheet(t *testing.T) {
	for index, want := range map[int]string{0: "A", 25: "Z", 26: "AA", 255: "IV", 702: "AAA"} {
		if got := ColumnName(index); got != want || columnOf(want+"1", -1) != index {
			t.Errorf("column %d is %s, want %s", index, got, want)
		}
	}
}

func FuzzReadCSV(f *testing.F) {
	f.Add([]byte("title\nid;name\r\n1;\"A\"\"\nB\"\n"))
	f.Add([]byte("\xff\xfei\x00d\x00\n\x001\x00"))
	f.Fuzz(func(t *testing.T, content []byte) {
		table, _ := readCSV(content, "", knownHeaders)
		for i, row := range table.Rows {
			if i > 0 && row.Number <= table.Rows[i-1].Number || !slices.ContainsFunc(row.Cells, func(c string) bool { return !isBlank(c) }) {
				t.Errorf("%v is empty or out of order", row)
			}
		}
	})
}
