package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Limits on what a workbook unpacks to.
const (
	maxUnpacked = 512 << 20
	maxSheets   = 64
	maxXMLDepth = 32
	// Real sheets pack 5 to 40 times over. A small file may unpack to minAllowance whatever its ratio.
	maxRatio     = 100
	minAllowance = 8 << 20
)

type workbook struct {
	archive *zip.Reader
	shared  []string
	formats formats
	taken   tally
}

func readXLSX(content []byte) ([]Table, error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged; save it again: %w", err)
	}
	var unpacked uint64 // The reader refuses a part that outgrows what it declares.
	for _, file := range archive.File {
		if unpacked += min(file.UncompressedSize64, maxUnpacked+1); unpacked > maxUnpacked {
			return nil, errors.New("the workbook unpacks to more than the limit of 512 MiB; save the list alone, or as CSV")
		}
	}
	if unpacked > max(minAllowance, maxRatio*uint64(len(content))) {
		return nil, fmt.Errorf("the workbook unpacks to more than %d times its size; save the list alone, or as CSV", maxRatio)
	}
	tables, err := (&workbook{archive: archive}).tables()
	if err != nil {
		return nil, fmt.Errorf("cannot read the workbook; save it again as .xlsx or CSV: %w", err)
	}
	return tables, nil
}

func (w *workbook) tables() (tables []Table, err error) {
	parts := map[string]string{}
	var stringsPart, stylesPart string
	err = w.walk("xl/_rels/workbook.xml.rels", func(e element) error {
		target := path.Join("xl", e.attribute("Target"))
		if absolute, ok := strings.CutPrefix(e.attribute("Target"), "/"); ok {
			target = absolute
		}
		if parts[e.attribute("Id")] = target; strings.HasSuffix(e.attribute("Type"), "/sharedStrings") {
			stringsPart = target
		} else if strings.HasSuffix(e.attribute("Type"), "/styles") {
			stylesPart = target
		}
		return nil
	})
	if _, absent := fs.Stat(w.archive, stylesPart); err == nil && absent == nil {
		err = w.walk(stylesPart, w.formats.note)
	}
	if err == nil && stringsPart != "" {
		err = w.walk(stringsPart, func(e element) error {
			if e.name != "si" {
				return nil
			}
			w.shared = append(w.shared, unescape(e.text))
			return w.taken.count(1, 0)
		})
	}
	if err != nil {
		return nil, err
	}
	read := map[string]bool{}
	err = w.walk("xl/workbook.xml", func(e element) error {
		if e.name == "workbookPr" {
			w.formats.from1904, _ = strconv.ParseBool(e.attribute("date1904")) // Absent is false.
		}
		part, found := parts[e.attribute("id")]
		if e.name != "sheet" || !found || read[part] || strings.Contains(strings.ToLower(e.attribute("state")), "hidden") {
			return nil
		}
		if len(tables) == maxSheets {
			return fmt.Errorf("it has more than %d sheets", maxSheets)
		}
		read[part] = true
		table, err := w.table(part)
		table.Source = fmt.Sprintf("sheet %q", e.attribute("name"))
		tables = append(tables, table)
		return err
	})
	return tables, err
}

func (w *workbook) table(part string) (table Table, err error) {
	var cells []string
	number, column := 0, -1
	err = w.walk(part, func(e element) error {
		switch e.name {
		case "c":
			column = columnOf(e.attribute("r"), column+1)
			value, err := w.value(e)
			switch {
			case err != nil || value == "":
				return err
			case column >= maxColumns:
				return fmt.Errorf("it has more than %d columns", maxColumns)
			}
			cells = withCell(cells, column, value)
		case "row":
			if number++; e.attribute("r") != "" {
				number, _ = strconv.Atoi(e.attribute("r")) // A bad one shows as row 0.
			}
			row := cells
			cells, column = cells[:0], -1
			return table.add(number, row, &w.taken)
		case "mergeCell":
			return w.fillDown(table.Rows, e.attribute("ref"))
		}
		return nil
	})
	return table, err
}

func withCell(cells []string, column int, value string) []string {
	cells = append(cells, make([]string, max(column+1-len(cells), 0))...)
	cells[column] = value
	return cells
}

// fillDown gives each row of a merged range, such as D2:D9, the value that it
// shows. Otherwise only the first member of a merged group would be in it.
func (w *workbook) fillDown(rows []Row, reference string) error {
	from, to, _ := strings.Cut(reference, ":")
	first, _ := strconv.Atoi(strings.TrimLeftFunc(from, unicode.IsLetter)) // A bad range matches no rows.
	last, _ := strconv.Atoi(strings.TrimLeftFunc(to, unicode.IsLetter))
	column := columnOf(from, maxColumns)
	at, found := slices.BinarySearchFunc(rows, first, func(r Row, number int) int { return cmp.Compare(r.Number, number) })
	if !found || column >= len(rows[at].Cells) {
		return nil
	}
	value := rows[at].Cells[column]
	for at++; at < len(rows) && rows[at].Number <= last; at++ {
		if err := w.taken.count(max(column+1-len(rows[at].Cells), 1), len(value)); err != nil {
			return err
		}
		rows[at].Cells = withCell(rows[at].Cells, column, value)
	}
	return nil
}

func columnOf(reference string, fallback int) int {
	letters := strings.TrimRight(reference, "0123456789")
	if letters == "" || len(letters) > 3 || strings.Trim(letters, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return fallback
	}
	column := 0
	for _, letter := range letters {
		column = column*26 + int(letter-'A') + 1
	}
	return max(column-1, 0)
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (w *workbook) value(cell element) (string, error) {
	switch kind := cell.attribute("t"); {
	case kind == "s" && cell.text != "":
		i, err := strconv.Atoi(cell.text)
		if err != nil || i < 0 || i >= len(w.shared) {
			return "", fmt.Errorf("the text of cell %.10s is missing", cell.attribute("r"))
		}
		return w.shared[i], nil
	case kind == "" || kind == "n":
		if cell.formula && cell.text == "" { // As scripts leave one. Taken as empty, it would lose a number or a group.
			return "", fmt.Errorf("the formula in cell %.10s has never been calculated", cell.attribute("r"))
		}
		if number, err := strconv.ParseFloat(cell.text, 64); err == nil {
			return w.formats.show(number, cell.attribute("s")), nil
		}
	}
	return unescape(cell.text), nil
}

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // The pattern allows only hex.
		return string(rune(code))
	})
}

// An element is reported when it closes. A cell or a shared string has the text
// of its value, without formulas or the readings that Japanese Excel attaches.
type element struct {
	name       string
	attributes []xml.Attr
	text       string
	formula    bool
}

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (w *workbook) walk(part string, closed func(element) error) error {
	file, err := w.archive.Open(part)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("it has no %s, so it is not an Excel workbook", part)
	} else if err != nil {
		return err
	}
	defer file.Close()

	// The decoder holds a whole token in memory, however long.
	allowance := &io.LimitedReader{R: file}
	decoder := xml.NewDecoder(bufio.NewReader(allowance))
	var open []element
	var text []byte
	for {
		allowance.N = 2 * maxCell
		token, err := decoder.RawToken()
		switch {
		case allowance.N == 0 || len(text) > maxCell:
			return errLongCell
		case errors.Is(err, io.EOF) && len(open) == 0:
			return nil
		case errors.Is(err, io.EOF):
			return fmt.Errorf("%s is cut short", part)
		case err != nil:
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if open = append(open, element{name: token.Name.Local, attributes: token.Attr}); len(open) > maxXMLDepth {
				return errors.New("its XML is nested too deeply")
			}
		case xml.CharData:
			if n := len(open); n >= 2 && (open[n-1].name == "t" || open[n-1].name == "v") && open[n-2].name != "rPh" {
				text = append(text, token...)
			}
		case xml.EndElement:
			if len(open) == 0 {
				return errors.New("its XML closes more than it opens")
			}
			e := open[len(open)-1]
			if open = open[:len(open)-1]; e.name == "c" || e.name == "si" {
				e.text, text = string(text), text[:0]
			} else if e.name == "f" && len(open) > 0 {
				open[len(open)-1].formula = true
			}
			if err := closed(e); err != nil {
				return err
			}
		}
	}
}
