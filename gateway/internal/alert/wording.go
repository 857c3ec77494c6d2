package alert

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Phrasebook holds the gateway's own words in one language.
type Phrasebook struct {
	// Drill goes before the text of every drill.
	Drill string `json:"drill" config:"drill"`
	// Reply goes after a text that wants an answer; {code} is the reply code.
	Reply string `json:"reply" config:"reply"`
}

// Phrasebooks are by lower-case language tag, and add to the built-in ones.
type Phrasebooks map[string]Phrasebook

var builtIn = Phrasebooks{
	"en": {"DRILL. This is only a drill.", "Reply {code} to confirm, or NO {code} to decline."},
	"ja": {"【訓練】これは訓練です。", "確認は {code}、辞退は NO {code} と返信してください。"},
	"de": {"ÜBUNG. Dies ist nur eine Übung.", "Antworten Sie {code} zum Bestätigen oder NO {code} zum Ablehnen."},
	"es": {"SIMULACRO. Esto es solo un simulacro.", "Responda {code} para confirmar o NO {code} para rechazar."},
	"fr": {"EXERCICE. Ceci est un exercice.", "Répondez {code} pour confirmer ou NO {code} pour refuser."},
	"pt": {"SIMULADO. Isto é apenas um simulado.", "Responda {code} para confirmar ou NO {code} para recusar."},
}

// For returns the phrases nearest to a language, and English at worst.
func (books Phrasebooks) For(language string) (found Phrasebook) {
	for _, tag := range []string{strings.ToLower(language), baseLanguage(language), "en"} {
		for _, book := range []Phrasebook{books[tag], builtIn[tag]} {
			found = Phrasebook{Drill: cmp.Or(found.Drill, book.Drill), Reply: cmp.Or(found.Reply, book.Reply)}
		}
	}
	return found
}

func baseLanguage(tag string) string {
	base, _, _ := strings.Cut(strings.ToLower(tag), "-")
	return base
}

// TextFor picks the text in a language, in another form of it, or else the first.
func (a Alert) TextFor(language string) Text {
	best := -1
	for i, text := range a.Texts {
		if strings.EqualFold(text.Language, language) {
			return text
		}
		if best < 0 && baseLanguage(text.Language) == baseLanguage(language) {
			best = i
		}
	}
	return a.Texts[max(best, 0)]
}

// Wording says how a text is to be fitted to a channel.
type Wording struct {
	Language string
	// ReplyCode asks for a reply, unless it is empty.
	ReplyCode string
	// MaxText is in characters; 0 for no limit.
	MaxText int
}

// Compose returns exactly what a recipient is to be told. It is the only way
// from an alert to a channel, so no drill can leave unmarked. When the text has
// to be shortened, the drill mark and the request for a reply stay whole.
func (a Alert) Compose(books Phrasebooks, w Wording) (text Text, shortened bool) {
	text = a.TextFor(w.Language)
	var before, after string
	if a.Drill {
		before = books.For(text.Language).Drill + "\n"
	}
	if w.ReplyCode != "" {
		after = "\n" + strings.ReplaceAll(books.For(text.Language).Reply, "{code}", w.ReplyCode)
	}
	if w.MaxText > 0 {
		short := Shorten(text.Body, w.MaxText-utf8.RuneCountInString(before+after))
		text.Body, shortened = short, short != text.Body
	}
	text.Body = before + text.Body + after
	return text, shortened
}

// Shorten cuts a text to at most limit characters, between words if one ends
// nearby. The mark is three full stops because "…" would take an SMS out of GSM-7.
func Shorten(text string, limit int) string {
	const mark, longestWord = "...", 20
	if utf8.RuneCountInString(text) <= limit {
		return text
	}
	runes := []rune(text)
	end := max(limit-len(mark), 0)
	for at := end; at > 0 && at > end-longestWord; at-- {
		if unicode.IsSpace(runes[at]) {
			end = at
			break
		}
	}
	return string(runes[:end]) + mark
}

// OneLine makes someone's words fit for a timeline or a log.
func OneLine(text string) string {
	const longest = 300
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return Shorten(strings.Join(words, " "), longest)
}
