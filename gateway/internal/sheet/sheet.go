// Package sheet reads tables as offices save them, in CSV or XLSX, and writes
// CSV that is safe to open in a spreadsheet.
//
// It deals in rows of text. What the cells mean is left to the caller.
package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Limits on one file.
const (
	MaxSize    = 64 << 20
	maxRows    = 1_100_000
	maxColumns = 256
	headerRows = 30
	maxCells   = 20_000_000
	maxText    = 256 << 20
	maxCell    = 1 << 20
)

// A Table is one sheet.
type Table struct {
	// Source says how it was read, such as "CSV in Shift_JIS".
	Source string
	// Rows starts at the header, and leaves out empty rows. With no header it is empty.
	Rows []Row
}

// A Row is numbered as a spreadsheet would show it.
type Row struct {
	Number int
	Cells  []string
}

// A Scorer says how much a row looks like the header: 0 for not at all.
type Scorer func(cells []string) int

// Read returns a file's visible sheets. For a text file, encoding may name its
// encoding.
func Read(content []byte, encoding string, score Scorer) (tables []Table, err error) {
	switch {
	case len(content) > MaxSize:
		err = errors.New("it is larger than the limit of 64 MiB; split it up")
	case bytes.HasPrefix(content, []byte("PK\x03\x04")):
		tables, err = readXLSX(content)
	case bytes.HasPrefix(content, []byte("\xd0\xcf\x11\xe0")):
		err = errors.New("it is an old .xls workbook or has a password; save it as .xlsx or CSV without one")
	default:
		tables = make([]Table, 1)
		tables[0], err = readCSV(content, encoding, score)
	}
	for i, table := range tables {
		at, _ := table.header(score)
		tables[i].Rows = table.Rows[at:]
	}
	return tables, err
}

// header finds the best row near the top, since a title can look a little like
// a header. With none, it returns the end.
func (t *Table) header(score Scorer) (at, best int) {
	at = len(t.Rows)
	for i, row := range t.Rows[:min(len(t.Rows), headerRows)] {
		if s := score(row.Cells); s > best {
			at, best = i, s
		}
	}
	return at, best
}

// A tally is what a file has taken so far. A workbook can name one long text
// in many cells, so its size alone does not bound that.
type tally struct{ cells, text int }

func (t *tally) count(cells, text int) error {
	if t.cells, t.text = t.cells+cells, t.text+text; t.cells > maxCells || t.text > maxText {
		return fmt.Errorf("it has more than %d cells or 256 MiB of text; split it up", maxCells)
	}
	return nil
}

// add keeps a copy of a row, unless it is empty.
func (t *Table) add(number int, cells []string, taken *tally) error {
	for len(cells) > 0 && isBlank(cells[len(cells)-1]) {
		cells = cells[:len(cells)-1]
	}
	switch {
	case len(cells) > maxColumns:
		return fmt.Errorf("row %d has more than %d columns; remove those that are not needed", number, maxColumns)
	case len(t.Rows) >= maxRows:
		return fmt.Errorf("it has more than %d rows; split it up", maxRows)
	case len(cells) > 0:
		t.Rows = append(t.Rows, Row{number, slices.Clone(cells)})
	}
	text := 0
	for i, cell := range cells {
		if text += len(cell); len(cell) > maxCell {
			return fmt.Errorf("row %d, column %s: %w", number, ColumnName(i), errLongCell)
		}
	}
	return taken.count(len(cells), text)
}

var errLongCell = errors.New("a cell is longer than the limit of 1 MiB; shorten it")

func isBlank(cell string) bool { return strings.TrimSpace(cell) == "" }

// ColumnName gives a column's letters: 0 is A, and 26 is AA.
func ColumnName(index int) string {
	if index < 26 {
		return string(rune('A' + index))
	}
	return ColumnName(index/26-1) + ColumnName(index%26)
}
