package directory

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/phone"
	"github.com/hayagane/hayagane/gateway/internal/sheet"
	"github.com/hayagane/hayagane/internal/geo"
)

// Limits on one entry, in characters or items.
const (
	maxID     = 128
	maxName   = 200
	maxNotes  = 4000
	maxWays   = 10
	maxGroups = 100
)

// A field is one thing that a column can hold. The API and files both go
// through it, so what either accepts can be exported and imported again.
type field struct {
	name string
	// headers are as foldHeader leaves them.
	headers string
	// repeats is set if several columns may feed it.
	repeats bool
	// read adds a cell that is not empty to an entry.
	read  func(e *Entry, cell string, region phone.Region) error
	write func(e *Entry) string
	copy  func(to, from *Entry)
}

func (f *field) cell(e *Entry) string {
	switch text := f.write(e); f.name {
	case "lat", "lon": // Ours, and meant as numbers.
		return text
	case "phones": // A spreadsheet would read +8190… as a number, and round it.
		return strings.ReplaceAll(text, "+", "tel:+")
	default:
		return sheet.Guard(text)
	}
}

var (
	scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
	// What a spreadsheet shows in place of a value, as when a lookup fails.
	formulaError = regexp.MustCompile(`^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)$`)
	// A number as a spreadsheet with a decimal comma writes it: one, and not two.
	decimalComma = regexp.MustCompile(`^(\d,\d+[eE]\+?\d+|\d{7,},00?)$`)
	invisible    = strings.NewReplacer("\u200b", "", "\ufeff", "")
)

// tidy drops what nobody can see, which would make two groups of one.
func tidy(cell string) string {
	if strings.ContainsAny(cell, "\u200b\ufeff") {
		cell = invisible.Replace(cell)
	}
	return strings.TrimSpace(cell)
}

func textField(name, headers string, limit int, of func(*Entry) *string) *field {
	return &field{
		name: name, headers: headers,
		read: func(e *Entry, cell string, _ phone.Region) (err error) {
			if name != "notes" {
				cell = strings.Join(strings.FieldsFunc(cell, func(r rune) bool { return unicode.IsSpace(r) && r != '　' }), " ")
			}
			*of(e) = strings.TrimSpace(*of(e) + " " + strings.ReplaceAll(cell, "\r\n", "\n"))
			if name == "id" {
				err = checkKey(cell)
			}
			return cmp.Or(err, checkText(*of(e), limit))
		},
		write: func(e *Entry) string { return *of(e) },
		copy:  func(to, from *Entry) { *of(to) = *of(from) },
	}
}

func repeating(f *field) *field {
	f.repeats = true
	return f
}

// checkKey refuses an id or a group that a spreadsheet has spoilt. Taken as it
// stands, it would leave someone out of the alerts that are meant for them.
func checkKey(text string) error {
	switch {
	case scientific.MatchString(text):
		return fmt.Errorf("%.40q was rounded by a spreadsheet, and its digits are lost; format the column as text and type it again", text)
	case formulaError.MatchString(text):
		return fmt.Errorf("%q is a formula's error; mend the formula, or type the value in", text)
	}
	return nil
}

func checkText(text string, limit int) error {
	switch {
	case utf8.RuneCountInString(text) > limit:
		return fmt.Errorf("is longer than %d characters; shorten it", limit)
	case strings.ContainsRune(text, utf8.RuneError):
		return errors.New("has a character that was lost when the file was saved; type it again, and save as UTF-8")
	case strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }):
		return errors.New("has a control character; type it again")
	}
	return nil
}

func listField(name, headers, separators string, limit int, of func(*Entry) *[]string, readItem func(string, phone.Region) (string, error)) *field {
	return &field{
		name: name, headers: headers, repeats: true,
		read: func(e *Entry, cell string, region phone.Region) error {
			if name == "phones" && decimalComma.MatchString(cell) {
				cell = strings.Replace(cell, ",", ".", 1)
			}
			for text := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
				if text = strings.TrimSpace(text); strings.Trim(text, "-‐–—―−－ー") == "" { // A dash stands for none.
					continue
				}
				item, err := readItem(text, region)
				if err = cmp.Or(err, checkText(item, maxName)); err != nil {
					return err
				}
				if folded := Fold(item); !slices.ContainsFunc(*of(e), func(had string) bool { return Fold(had) == folded }) {
					*of(e) = append(*of(e), item)
				}
				if len(*of(e)) > limit {
					return fmt.Errorf("has more than %d %s; remove some", limit, name)
				}
			}
			return nil
		},
		write: func(e *Entry) string { return strings.Join(*of(e), separators[:1]) },
		copy:  func(to, from *Entry) { *of(to) = *of(from) },
	}
}

func coordinateField(name, headers string, limit float64, of func(*geo.Point) *float64) *field {
	return &field{
		name: name, headers: headers,
		read: func(e *Entry, cell string, _ phone.Region) error {
			plain := strings.NewReplacer(",", ".", "−", "-", "°", "").Replace(norm.NFKC.String(cell))
			degrees, err := strconv.ParseFloat(plain, 64)
			if err != nil || math.IsNaN(degrees) || math.IsInf(degrees, 0) {
				return fmt.Errorf("%.40q is not a number; write decimal degrees like 35.6586, or leave it empty", cell)
			}
			if math.Abs(degrees) > limit {
				return fmt.Errorf("%.40q is not from -%v to %v degrees; are lat and lon swapped?", cell, limit, limit)
			}
			if e.Place == nil {
				e.Place = &geo.Point{Lat: math.NaN(), Lon: math.NaN()}
			}
			*of(e.Place) = degrees
			return nil
		},
		write: func(e *Entry) string {
			if e.Place == nil {
				return ""
			}
			return strconv.FormatFloat(*of(e.Place), 'f', -1, 64)
		},
		copy: func(to, from *Entry) { to.Place = from.Place },
	}
}

const listSeparators = ";,|\n、､；，"

var (
	idField = textField("id", "id recipientid userid memberid personid employeeid identifier key "+
		"識別子 識別番号 管理番号 整理番号 職員番号 社員番号 会員番号 登録番号 利用者id",
		maxID, func(e *Entry) *string { return &e.ID })
	nameField = repeating(textField("name", "name fullname displayname contactname recipient "+
		"firstname givenname lastname familyname surname 氏名 名前 お名前 名称 姓名 姓 名",
		maxName, func(e *Entry) *string { return &e.Name }))
	phonesField = listField("phones", "phone phones phonenumber phonenumbers phoneno tel telno telephone telephonenumber "+
		"mobile mobilephone mobilenumber cell cellphone homephone workphone landline msisdn contactnumber "+
		"電話 電話番号 携帯 携帯電話 携帯番号 携帯電話番号 固定電話 自宅電話 自宅電話番号 連絡先 連絡先電話番号",
		listSeparators, maxWays, func(e *Entry) *[]string { return &e.Phones },
		func(text string, region phone.Region) (string, error) { return region.Read(text) })
	addressesField = listField("addresses", "addresses channels sip email emailaddress mail メール メールアドレス 宛先",
		"|\n", maxWays, func(e *Entry) *[]string { return &e.Addresses }, readAddress)
	latField = coordinateField("lat", "lat latitude 緯度", 90, func(p *geo.Point) *float64 { return &p.Lat })
)

// fields are in the order of an export's columns.
var fields = []*field{
	idField, nameField, phonesField, addressesField,
	listField("groups", "group groups groupname team teams tags グループ グループ名 所属 班 部署 地区 分団",
		listSeparators, maxGroups, func(e *Entry) *[]string { return &e.Groups },
		func(text string, _ phone.Region) (string, error) { return text, checkKey(text) }),
	{
		name: "language", headers: "language lang locale 言語",
		read: func(e *Entry, cell string, _ phone.Region) (err error) {
			e.Language, err = alert.ReadLanguage(cell)
			return err
		},
		write: func(e *Entry) string { return e.Language },
		copy:  func(to, from *Entry) { to.Language = from.Language },
	},
	latField,
	coordinateField("lon", "lon lng long longitude 経度", 180, func(p *geo.Point) *float64 { return &p.Lon }),
	repeating(textField("street", "street address streetaddress 住所 所在地", maxNotes, func(e *Entry) *string { return &e.Street })),
	{
		name: "kind", headers: "kind 種別",
		read: func(e *Entry, cell string, _ phone.Region) error {
			device, known := map[string]bool{"person": false, "人": false, "個人": false, "device": true, "機器": true, "端末": true}[Fold(cell)]
			if e.Device = device; !known {
				return fmt.Errorf("%.40q is not a kind; write person or device", cell)
			}
			return nil
		},
		write: func(e *Entry) string { return map[bool]string{false: "person", true: "device"}[e.Device] },
		copy:  func(to, from *Entry) { to.Device = from.Device },
	},
	repeating(textField("contacts", "contacts emergencycontact emergencycontacts nextofkin keyholder keyholders 緊急連絡先 協力員",
		maxNotes, func(e *Entry) *string { return &e.Contacts })),
	repeating(textField("notes", "note notes comment comments remarks memo 備考 メモ", maxNotes, func(e *Entry) *string { return &e.Notes })),
}

func readAddress(text string, _ phone.Region) (string, error) {
	scheme, rest, found := strings.Cut(text, ":")
	switch {
	case found && scheme != "" && rest != "" && !strings.ContainsFunc(scheme, unicode.IsSpace):
		return text, nil
	case !found && strings.Count(text, "@") == 1 && !strings.ContainsAny(text, " ,;"):
		return "mailto:" + text, nil
	}
	return "", fmt.Errorf("%.60q is not an address; write CHANNEL:ADDRESS, sip:USER@HOST or an e-mail address, with | between several", text)
}

// newEntry has lists that are empty, not null, in JSON.
func newEntry() *Entry { return &Entry{Phones: []string{}, Groups: []string{}} }

// checkPlace catches what no single cell shows.
func checkPlace(e *Entry) error {
	switch {
	case e.Place == nil:
	case !e.Place.Valid():
		return errors.New("a place needs both lat and lon; give both, or neither")
	case *e.Place == geo.Point{}:
		return errors.New("0,0 is in the Atlantic; leave lat and lon empty where the place is unknown")
	}
	return nil
}

// Clean returns an entry as the directory keeps it, or says what is wrong.
func Clean(given Entry, region phone.Region) (*Entry, error) {
	entry := newEntry()
	for _, f := range fields {
		if cell := tidy(f.write(&given)); cell != "" {
			if err := f.read(entry, cell, region); err != nil {
				return nil, fmt.Errorf("%s: %w", f.name, err)
			}
		}
	}
	if entry.ID == "" {
		return nil, errors.New("id: is empty; give every entry its own")
	}
	return entry, checkPlace(entry)
}

// Export writes a directory as CSV that [Read] takes back unchanged.
func (d *Directory) Export() []byte {
	rows := make([][]string, len(d.entries)+1)
	for _, f := range fields {
		rows[0] = append(rows[0], f.name)
		for i, entry := range d.entries {
			rows[i+1] = append(rows[i+1], f.cell(entry))
		}
	}
	return sheet.WriteCSV(rows)
}
