package sheet

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Excel itself has at most 65,490 styles, and 255 characters in a format.
const (
	maxStyles     = 100_000
	longestFormat = 255
)

// formats are a workbook's number formats (ECMA-376 part 1, 18.8.30), as far as they change what
// a cell says: the id 0012 is stored as 12, and a date as a count of days.
type formats struct {
	codes    map[int]string
	styles   []style
	complete bool
	from1904 bool
}

type style struct {
	digits      int
	date, clock bool
}

var (
	// dress is a format's literal text, colour and locale.
	dress     = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|[- ()]`)
	onlyZeros = regexp.MustCompile(`^0+$`)
)

// note takes each element of the styles part.
func (f *formats) note(e element) error {
	id, _ := strconv.Atoi(e.attribute("numFmtId")) // Absent is 0, the general format.
	switch {
	case f.complete:
	case len(f.codes)+len(f.styles) > maxStyles:
		return errors.New("it has too many styles")
	case e.name == "numFmt" && len(e.attribute("formatCode")) <= longestFormat:
		if f.codes == nil {
			f.codes = map[int]string{}
		}
		f.codes[id], _, _ = strings.Cut(dress.ReplaceAllString(strings.ToLower(e.attribute("formatCode")), ""), ";")
	case e.name == "xf":
		f.styles = append(f.styles, f.styleOf(id))
	case e.name == "cellStyleXfs": // Cells do not refer to these.
		f.styles = nil
	case e.name == "cellXfs":
		f.complete = true
	}
	return nil
}

func (f *formats) styleOf(id int) style {
	code, custom := f.codes[id]
	switch {
	case onlyZeros.MatchString(code):
		return style{digits: len(code)}
	case custom:
		return style{date: strings.ContainsAny(code, "yd"), clock: strings.Contains(code, "h")}
	}
	return style{
		date:  id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id >= 34 && id <= 36 || id >= 50 && id <= 58,
		clock: id >= 18 && id <= 22 || id == 32 || id == 33,
	}
}

// show writes a number in the style with an index. Dates come out year first, whatever their format.
func (f *formats) show(number float64, index string) string {
	const lastDay = 2_958_465
	plain := strconv.FormatFloat(number, 'f', -1, 64)
	i, _ := strconv.Atoi(index) // Absent is the first.
	if i < 0 || i >= len(f.styles) || !(number >= 0) {
		return plain
	}
	s := f.styles[i]
	if !s.date && !s.clock || number > lastDay {
		if number != math.Trunc(number) {
			return plain
		}
		return strings.Repeat("0", max(s.digits-len(plain), 0)) + plain
	}
	if f.from1904 {
		number += 1462
	}
	moment := time.Date(1899, 12, 30+int(number), 0, int(math.Round(math.Mod(number, 1)*24*60)), 0, 0, time.UTC)
	switch {
	case s.date && s.clock:
		return moment.Format("2006-01-02 15:04")
	case s.date:
		return moment.Format(time.DateOnly)
	}
	return moment.Format("15:04")
}
