package alert

import (
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/hayagane/hayagane/gateway/internal/calendar"
	"github.com/hayagane/hayagane/sdk/config"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// A Template is what a request can take from the config. The request's own
// values win.
type Template struct {
	Text      string            `json:"text,omitempty" config:"text" doc:"What to say, in the language given."`
	Language  string            `json:"language,omitempty" config:"language" doc:"The language of text, and of anyone whose own is absent."`
	Texts     map[string]string `json:"texts,omitempty" config:"texts" doc:"What to say, by language tag."`
	To        []string          `json:"to,omitempty" config:"to" doc:"Targets. Without them, routes decide."`
	Policy    string            `json:"policy,omitempty" config:"policy"`
	Priority  *int              `json:"priority,omitempty" config:"priority" min:"0" max:"9" minimum:"0" maximum:"9"`
	ExpiresIn string            `json:"expires_in,omitempty" config:"expires_in" doc:"Time from the start to the expiry, such as 30m."`
	Drill     bool              `json:"drill,omitempty" config:"drill"`
	Public    bool              `json:"public,omitempty" config:"public" doc:"Gives it public scope in our CAP feed."`
	Signal    string            `json:"signal,omitempty" config:"signal" doc:"The pattern for sirens."`
	Code      int               `json:"code,omitempty" config:"code" min:"0" max:"999" doc:"The notice's number for terminals."`
	Event     string            `json:"event,omitempty" config:"event"`
	Severity  string            `json:"severity,omitempty" config:"severity"`
	Urgency   string            `json:"urgency,omitempty" config:"urgency"`
	Area      []string          `json:"area,omitempty" config:"area" doc:"Where it applies, as area:, circle:, polygon:, mesh: or geocode: targets."`
}

// A Request is an alert as a person or a program asks for it.
type Request struct {
	ID string `json:"id,omitempty" doc:"Makes the request safe to repeat."`
	Template
	TemplateName string            `json:"template,omitempty" config:"template"`
	Variables    map[string]string `json:"variables,omitempty" config:"variables" doc:"Values for the template's {names}."`
	Audio        string            `json:"audio,omitempty" doc:"The sha256 of an uploaded recording of the first text."`
	Image        string            `json:"image,omitempty" doc:"The sha256 of an uploaded image."`
	Start        string            `json:"start,omitempty" doc:"RFC 3339, or a local time such as 2026-12-24 09:00."`
	Expires      string            `json:"expires,omitempty" doc:"As start."`
	TimeZone     string            `json:"time_zone,omitempty" doc:"The IANA zone of local times."`
	Replaces     string            `json:"replaces,omitempty" doc:"The id of an alert that this one takes the place of."`
	Arming       string            `json:"arming,omitempty" doc:"From POST /v1/arm. A signal needs it to be heard."`
}

// Defaults are the gateway's settings that a request falls back on.
type Defaults struct {
	Language string
	Zone     calendar.Zone
}

var (
	validID  = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:@+=-]{0,127}$`)
	variable = regexp.MustCompile(`\{([\pL\pN_]+)\}`)
)

// Resolve fills a request in from its template.
func (r Request) Resolve(templates map[string]Template) (Request, error) {
	if r.TemplateName == "" {
		if len(r.Variables) > 0 {
			return r, config.Invalid("variables", "needs a template to go into")
		}
		return r, nil
	}
	t, ok := templates[r.TemplateName]
	if !ok {
		return r, config.Invalid("template", "no template is named %q; %s",
			r.TemplateName, config.Suggest(r.TemplateName, slices.Collect(maps.Keys(templates))))
	}
	if r.Text != "" || len(r.Texts) > 0 {
		return r, config.Invalid("text", "cannot be given beside a template; use its variables, or leave the template out")
	}
	wanted := t.VariableNames()
	for _, name := range slices.Sorted(maps.Keys(r.Variables)) {
		if !slices.Contains(wanted, name) {
			return r, config.Invalid("variables", "the template has no {%s}; %s", name, config.Suggest(name, wanted))
		}
	}
	for _, name := range wanted {
		if strings.TrimSpace(r.Variables[name]) == "" {
			return r, config.Invalid("variables", "the template needs a value for {%s}", name)
		}
	}
	// One pass, so that a value is never itself read as a template.
	fill := func(text string) string {
		return variable.ReplaceAllStringFunc(text, func(name string) string {
			value := r.Variables[name[1:len(name)-1]]
			return value[:min(len(value), 4*MaxText+4)]
		})
	}
	r.Text, r.Texts = fill(t.Text), map[string]string{}
	for language, text := range t.Texts {
		r.Texts[language] = fill(text)
	}
	r.Language, r.Policy, r.Priority = cmp.Or(r.Language, t.Language), cmp.Or(r.Policy, t.Policy), cmp.Or(r.Priority, t.Priority)
	r.Event, r.Severity, r.Urgency = cmp.Or(r.Event, t.Event), cmp.Or(r.Severity, t.Severity), cmp.Or(r.Urgency, t.Urgency)
	r.Code = cmp.Or(r.Code, t.Code)
	r.Signal, r.Drill, r.Public = cmp.Or(r.Signal, t.Signal), r.Drill || t.Drill, r.Public || t.Public
	if r.Expires == "" {
		r.ExpiresIn = cmp.Or(r.ExpiresIn, t.ExpiresIn)
	}
	if len(r.To) == 0 {
		r.To = t.To
	}
	if len(r.Area) == 0 {
		r.Area = t.Area
	}
	return r, nil
}

// VariableNames lists the {names} in a template's texts.
func (t Template) VariableNames() (names []string) {
	for _, text := range append(slices.Collect(maps.Values(t.Texts)), t.Text) {
		for _, match := range variable.FindAllStringSubmatch(text, -1) {
			names = append(names, match[1])
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Alert checks a resolved request and returns what it says. Media, area and
// priority are left for the caller, who can look them up.
func (r Request) Alert(now time.Time, defaults Defaults) (Alert, error) {
	a := Alert{ID: r.ID, Kind: Warning, Drill: r.Drill, Public: r.Public, Code: r.Code}
	topic := Topic{Event: r.Event}
	var faults [8]error
	a.Texts, faults[0] = r.texts(defaults.Language)
	a.Start, a.Expires, faults[1] = r.times(now, defaults.Zone)
	a.AtOnce = r.Start == ""
	topic.Severity, faults[2] = oneOf("severity", r.Severity, "Extreme", "Severe", "Moderate", "Minor", "Unknown")
	topic.Urgency, faults[3] = oneOf("urgency", r.Urgency, "Immediate", "Expected", "Future", "Past", "Unknown")
	if r.ID != "" && !validID.MatchString(r.ID) {
		faults[4] = config.Invalid("id", "must start with a letter or digit, and have at most 128 of those and . _ : @ + = -")
	}
	if r.Priority != nil && (*r.Priority < 0 || *r.Priority > MaxPriority) {
		faults[5] = config.Invalid("priority", "is %d, and must be from 0 to 9, with 9 the most urgent", *r.Priority)
	}
	if len(r.Event) > 400 || len(r.Signal) > 100 {
		faults[6] = config.Invalid("", "event may have 400 bytes, and signal 100")
	}
	if r.Code < 0 || r.Code > envelope.MaxCode {
		faults[7] = config.Invalid("code", "must be from 0 to %d", envelope.MaxCode)
	}
	a.Topics = []Topic{topic}
	return a, errors.Join(faults[:]...)
}

func oneOf(key, given string, values ...string) (string, error) {
	at := slices.IndexFunc(values, func(value string) bool { return strings.EqualFold(value, given) })
	if at >= 0 {
		return values[at], nil
	}
	if given == "" {
		return "", nil
	}
	return "", config.Invalid(key, "unknown value %.40q; %s", given, config.Suggest(given, values))
}

func (r Request) texts(defaultLanguage string) ([]Text, error) {
	if len(r.Texts) > MaxLanguages {
		return nil, config.Invalid("texts", "has more than %d languages", MaxLanguages)
	}
	first := defaultLanguage
	if r.Language != "" {
		var err error
		if first, err = ReadLanguage(r.Language); err != nil {
			return nil, config.Invalid("language", "%v", err)
		}
	}
	var texts []Text
	add := func(key, language, body string) error {
		body = strings.TrimSpace(strings.ReplaceAll(body, "\r\n", "\n"))
		switch n := utf8.RuneCountInString(body); {
		case n == 0:
			return config.Invalid(key, "is required; say what is happening and what to do")
		case n > MaxText:
			return config.Invalid(key, "has more than the limit of %d characters; shorten it", MaxText)
		case strings.ContainsFunc(body, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
			return config.Invalid(key, "has a control character; remove it")
		case slices.ContainsFunc(texts, func(t Text) bool { return t.Language == language }):
			return config.Invalid(key, "is a second text in %s; keep one", language)
		}
		texts = append(texts, Text{Language: language, Body: body})
		return nil
	}
	if r.Text != "" || len(r.Texts) == 0 {
		if err := add("text", cmp.Or(first, guessLanguage(r.Text)), r.Text); err != nil {
			return nil, err
		}
	}
	if len(r.Texts) == 0 {
		return texts, nil
	}
	for _, key := range slices.Sorted(maps.Keys(r.Texts)) {
		language, err := ReadLanguage(key)
		if err != nil {
			return nil, config.Invalid("texts", "%v", err)
		}
		if err := add("texts."+key, language, r.Texts[key]); err != nil {
			return nil, err
		}
	}
	if r.Text != "" {
		return texts, nil
	}
	return Prefer(texts, cmp.Or(first, "en")), nil
}

// guessLanguage spares Japanese from being read out by an English voice where
// no language is set. Kana occur in no other language.
func guessLanguage(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII && unicode.In(r, unicode.Hiragana, unicode.Katakana) }) {
		return "ja"
	}
	return ""
}

// Prefer moves the text nearest to a language to the front.
func Prefer(texts []Text, language string) []Text {
	best := Alert{Texts: texts}.TextFor(language)
	return append([]Text{best}, slices.DeleteFunc(slices.Clone(texts), func(t Text) bool { return t.Language == best.Language })...)
}

func (r Request) times(now time.Time, zone calendar.Zone) (start, expires time.Time, err error) {
	if r.TimeZone != "" {
		if err := zone.UnmarshalText([]byte(r.TimeZone)); err != nil {
			return now, now, config.Invalid("time_zone", "%v", err)
		}
	}
	if start = now; r.Start != "" {
		if start, err = zone.ReadTime(r.Start); err != nil {
			return now, now, config.Invalid("start", "%v", err)
		}
	}
	life := DefaultLife
	if r.ExpiresIn != "" {
		if life, err = time.ParseDuration(r.ExpiresIn); err != nil || r.Expires != "" {
			return now, now, config.Invalid("expires_in", "must be a length of time like 30m or 2h, and cannot be given beside expires")
		}
	}
	if expires = start.Add(life); r.Expires != "" {
		if expires, err = zone.ReadTime(r.Expires); err != nil {
			return now, now, config.Invalid("expires", "%v", err)
		}
	}
	switch {
	case start.Sub(now) > MaxLead:
		err = config.Invalid("start", "is more than a year ahead; check the date")
	case expires.Sub(start) > MaxLife:
		err = config.Invalid("expires", "is more than 30 days after the start; check the date")
	case !expires.After(start) && (r.Start != "" || r.ExpiresIn != ""):
		err = config.Invalid("expires", "must be after the start")
	}
	return start.UTC().Truncate(time.Millisecond), expires.UTC().Truncate(time.Millisecond), err
}

// ValidID reports whether an alert can have this id. Those that start with an
// underscore are the gateway's own, which no request can take.
func ValidID(id string) bool { return validID.MatchString(strings.TrimPrefix(id, "_")) }
