package directory

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/hayagane/hayagane/gateway/internal/phone"
	"github.com/hayagane/hayagane/gateway/internal/sheet"
)

// maxProblems keeps a report readable; the rest are only counted.
const maxProblems = 100

// A File is a list as it was read.
type File struct {
	// Source says how, such as "CSV in Shift_JIS".
	Source   string
	Entries  []*Entry
	Warnings []string

	columns []*field
	// sipColumns hold USER@HOST that is not an e-mail address.
	sipColumns []int
	problems   []error
	unlisted   int
}

// Err joins the file's problems. It is nil if the whole file can be applied.
func (file *File) Err() error {
	if file.unlisted > 0 {
		return errors.Join(append(slices.Clip(file.problems), fmt.Errorf("and %d more problems", file.unlisted))...)
	}
	return errors.Join(file.problems...)
}

var (
	remark = regexp.MustCompile(`\(.*\)`)
	// These make a column something other than its header says.
	otherThing = regexp.MustCompile(`\((fax|ext\.?|extension|内線|カナ|かな|フリガナ|ふりがな)\)`)
)

// maxHeader is in bytes. Anything longer is a title or a note.
const maxHeader = 200

// foldHeader makes "Phone No. 2 (home)" and "phone_no" the same.
func foldHeader(header string) string {
	if len(header) > maxHeader || otherThing.MatchString(Fold(header)) {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) {
			return r
		}
		return -1
	}, remark.ReplaceAllString(Fold(header), ""))
}

func fieldsOf(headers []string) []*field {
	columns := make([]*field, len(headers))
	for i, header := range headers {
		header = foldHeader(header)
		for _, f := range fields {
			if slices.Contains(strings.Fields(f.headers), header) {
				columns[i] = f
			}
		}
	}
	return columns
}

// headerScore counts the fields that a row names. It is 0 unless they give
// something to tell entries apart by.
func headerScore(cells []string) int {
	columns := fieldsOf(cells)
	known := slices.DeleteFunc(slices.Clone(fields), func(f *field) bool { return !slices.Contains(columns, f) })
	if slices.Contains(known, phonesField) || slices.Contains(known, idField) && len(known) >= 2 {
		return len(known)
	}
	return 0
}

// Read reads a list in CSV or XLSX. The encoding may be empty. An error means
// that there is no list to be found; faults within one are in [File.Err].
func Read(content []byte, encoding string, region phone.Region) (*File, error) {
	tables, err := sheet.Read(content, encoding, headerScore)
	if err != nil {
		return nil, err
	}
	var file *File
	for _, table := range tables {
		if len(table.Rows) == 0 {
			continue
		}
		if file != nil {
			return nil, fmt.Errorf("both %s and %s hold a list; put them on one sheet, or hide one", file.Source, table.Source)
		}
		header := table.Rows[0] // Printed lists repeat it on each page.
		rows := slices.DeleteFunc(table.Rows[1:], func(row sheet.Row) bool { return slices.Equal(row.Cells, header.Cells) })
		if len(rows) > MaxEntries {
			return nil, fmt.Errorf("it has more than the limit of %d entries; remove some", MaxEntries)
		}
		file = &File{Source: table.Source}
		file.readRows(header, rows, region)
	}
	if file == nil {
		return nil, errors.New("no header row was found; the list needs one, with columns such as id, name (氏名), phone (電話番号) and groups")
	}
	return file, nil
}

func (file *File) readRows(header sheet.Row, rows []sheet.Row, region phone.Region) {
	fail := func(row, column int, err error) {
		title := "no header"
		if column < len(header.Cells) {
			title = strings.TrimSpace(header.Cells[column])
		}
		if len(file.problems) < maxProblems {
			file.problems = append(file.problems, fmt.Errorf("row %d, column %s (%.40s): %w", row, sheet.ColumnName(column), title, err))
		} else {
			file.unlisted++
		}
	}
	file.readHeader(header, fail)
	keyColumn := slices.Index(file.columns, idField)
	if keyColumn < 0 {
		keyColumn = slices.Index(file.columns, phonesField)
		file.Warnings = append(file.Warnings, "there is no id column, so each entry's first phone number is its id")
	}

	var doubtful []string
	seen := make(map[string]int, len(rows))
	for _, row := range rows {
		entry, ok := file.readRow(row, region, fail)
		if file.columns[keyColumn] == phonesField && len(entry.Phones) > 0 {
			entry.ID = entry.Phones[0]
		}
		switch first := seen[Fold(entry.ID)]; {
		case entry.ID == "" && ok:
			fail(row.Number, keyColumn, errors.New("is empty; give every entry its own, or remove the row"))
		case entry.ID != "" && first != 0:
			fail(row.Number, keyColumn, fmt.Errorf("%.40q is on row %d too; give every entry an id of its own", entry.ID, first))
		default:
			seen[Fold(entry.ID)] = row.Number
			file.Entries = append(file.Entries, entry)
			for _, number := range entry.Phones {
				if !phone.InPlan(number) {
					doubtful = append(doubtful, fmt.Sprintf("%s on row %d", number, row.Number))
				}
			}
		}
	}
	if len(doubtful) > 0 {
		file.Warnings = append(file.Warnings, fmt.Sprintf("numbers that their country is not known to give out were kept (%d in all); check %s",
			len(doubtful), strings.Join(doubtful[:min(len(doubtful), 10)], ", ")))
	}
	file.warnOfUntitled(header, rows)
	file.warnOfUnreachable()
}

// warnOfUnreachable also shows up a total or a footnote that was taken for a person.
func (file *File) warnOfUnreachable() {
	if !slices.Contains(file.columns, phonesField) && !slices.Contains(file.columns, addressesField) {
		return
	}
	var ids []string
	for _, e := range file.Entries {
		if !e.Device && len(e.Phones)+len(e.Addresses) == 0 {
			ids = append(ids, e.ID)
		}
	}
	if len(ids) > 0 {
		file.Warnings = append(file.Warnings, fmt.Sprintf("people with no phone or address in this file were kept (%d in all); check %.40q",
			len(ids), ids[:min(len(ids), 10)]))
	}
}

// warnOfUntitled names the columns that were left out for want of a header,
// such as a second phone under one header that spans two columns.
func (file *File) warnOfUntitled(header sheet.Row, rows []sheet.Row) {
	for i, title := range header.Cells {
		if tidy(title) == "" && slices.ContainsFunc(rows, func(row sheet.Row) bool { return i < len(row.Cells) && tidy(row.Cells[i]) != "" }) {
			file.Warnings = append(file.Warnings, fmt.Sprintf("column %s has no header, and was left out", sheet.ColumnName(i)))
		}
	}
}

func (file *File) readHeader(header sheet.Row, fail func(row, column int, err error)) {
	file.columns = fieldsOf(header.Cells)
	for i, f := range file.columns {
		if foldHeader(header.Cells[i]) == "sip" {
			file.sipColumns = append(file.sipColumns, i)
		}
		switch first := slices.Index(file.columns, f); {
		case f == nil && strings.TrimSpace(header.Cells[i]) != "":
			file.Warnings = append(file.Warnings,
				fmt.Sprintf("column %s (%.40s) is not one that is known, and was left out", sheet.ColumnName(i), header.Cells[i]))
		case f != nil && first != i && !f.repeats:
			fail(header.Number, i, fmt.Errorf("means %s, as column %s does; rename or remove one", f.name, sheet.ColumnName(first)))
			file.columns[i] = nil
		}
	}
}

func (file *File) readRow(row sheet.Row, region phone.Region, fail func(row, column int, err error)) (entry *Entry, ok bool) {
	entry, ok = newEntry(), true
	for i, cell := range row.Cells {
		var err error
		switch cell = strings.TrimSpace(sheet.Unguard(tidy(cell))); {
		case cell == "":
		case i >= len(file.columns):
			err = errors.New("is past the last header; if a cell holds the separator, put it in quotes")
		case slices.Contains(file.sipColumns, i) && strings.Contains(cell, "@") && !strings.HasPrefix(Fold(cell), "sip:") && !strings.HasPrefix(Fold(cell), "sips:"):
			err = addressesField.read(entry, "sip:"+cell, region)
		case file.columns[i] != nil:
			err = file.columns[i].read(entry, cell, region)
		}
		if err != nil {
			fail(row.Number, i, err)
			ok = false
		}
	}
	if err := checkPlace(entry); err != nil && ok {
		fail(row.Number, max(slices.Index(file.columns, latField), 0), err)
	}
	return entry, ok
}
