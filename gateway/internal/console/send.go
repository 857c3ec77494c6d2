package console

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/sdk"
)

const (
	mostSuggested = 8
	// Where no rate sets the pace, a call is taken to hold its line for so long, and anything else.
	callTime    = 45 * time.Second
	messageTime = time.Second
)

type sendPage struct {
	control.Choices
	Map         mapPart
	Text        string
	To          []string
	Suggestions []control.Suggestion
	ZoneName    string
}

// A review is the last step: what would be sent, and the very request that would send it.
type review struct {
	control.Explanation
	Request       alert.Request
	JSON          string
	Later         bool
	Signals       []string
	Estimates     []estimate
	Longest       time.Duration
	Names, Places []string
	// Known counts the recipients but for the dispatcher and the area calls, which anyone may answer.
	Known, Calls int
}

type estimate struct {
	control.Load
	SMS   bool
	Takes time.Duration
}

func (c *console) addSending() {
	g := c.Gateway
	c.page("send", "send", func(v *visit) (any, error) {
		page := sendPage{Choices: g.Choices(), Map: c.mapPart(v), Text: v.value("text"), To: v.URL.Query()["to"]}
		page.ZoneName, _ = time.Now().In(page.Zone).Zone()
		var err error
		page.Suggestions, err = g.Suggest(v.by, "", mostSuggested)
		return page, err
	})
	c.post("send/search", c.search)
	c.post("send/count", func(v *visit) (answer, error) {
		request, _ := v.request().Resolve(g.Choices().Templates) // An unfinished one counts as nothing.
		segments := g.Segments(request.Text, request.Drill)
		for _, text := range request.Texts {
			segments = max(segments, g.Segments(text, request.Drill))
		}
		return answer{Notice: v.t("SMS segments: %s", segments)}, nil
	})
	c.postUpTo(control.MaxMedia, "send/audio", func(v *visit) (answer, error) {
		content, err := v.file("file")
		if err != nil {
			return answer{}, err
		}
		return v.offerAudio(content, true)
	})
	c.post("send/speak", c.speak)
	c.post("send/review", c.review)
	c.post("send", c.send)
}

// search offers what was typed too, if it could be a target by itself.
func (c *console) search(v *visit) (answer, error) {
	typed := v.value("search")
	found, err := c.Gateway.Suggest(v.by, typed, mostSuggested)
	if err != nil {
		return answer{}, err
	}
	if typed = asTarget(typed); strings.Contains(typed, ":") && !slices.ContainsFunc(found, func(s control.Suggestion) bool { return s.Target == typed }) {
		found = append(found, control.Suggestion{Target: typed, Name: whomOf(typed)})
	}
	return v.part("send", "suggestions", found)
}

// asTarget names what is only a phone number as one, though it was typed at full width.
func asTarget(typed string) string {
	if narrow := norm.NFKC.String(typed); len(narrow) > 2 && strings.Trim(narrow, "+0123456789-() ") == "" {
		return "tel:" + narrow
	}
	return typed
}

func (v *visit) offerAudio(content []byte, attach bool) (answer, error) {
	media, err := v.console.Gateway.AddAudio(v.Context(), v.by, content)
	if err != nil {
		return answer{}, err
	}
	return v.part("send", "audio", struct {
		SHA256 string
		Attach bool
	}{media.SHA256, attach})
}

// speak previews the words as calls would say them, drill notice and all.
func (c *console) speak(v *visit) (answer, error) {
	request := v.request()
	request.To, request.Audio = nil, ""
	plan, err := c.Gateway.Explain(v.Context(), v.by, request)
	if err != nil {
		return answer{}, err
	}
	wav, err := c.Gateway.Say(v.Context(), v.by, plan.Texts[0])
	if err != nil {
		return answer{}, err
	}
	return v.offerAudio(wav, false)
}

// request reads the form. Anything but a plain choice of live is a drill.
func (v *visit) request() alert.Request {
	r := alert.Request{TemplateName: v.value("template"), Audio: v.value("audio"), Template: alert.Template{
		To: v.Form["to"], Policy: v.value("policy"), ExpiresIn: v.value("expires_in"), Drill: v.value("mode") != "live",
	}}
	if r.TemplateName == "" {
		r.Text = v.value("text")
	}
	for field := range v.Form {
		if name, isVariable := strings.CutPrefix(field, "var."); isVariable && r.TemplateName != "" {
			if r.Variables == nil {
				r.Variables = map[string]string{}
			}
			r.Variables[name] = v.value(field)
		}
	}
	if phone := v.value("talk"); phone != "" {
		r.To = append(r.To, "talk:"+asTarget(phone))
	}
	if v.checked("priority") {
		r.Priority = new(int(number(v.value("priority"))))
	}
	return r
}

func (c *console) review(v *visit) (answer, error) {
	choices := c.Gateway.Choices()
	request, err := v.request().Resolve(choices.Templates) // So that a reload cannot change what was reviewed.
	if err != nil {
		return answer{}, invalid(err.Error())
	}
	// The id is drawn when the form is shown, so that posting it twice sends once.
	request.TemplateName, request.Variables, request.ID = "", nil, control.NewID()
	if len(request.To) == 0 && request.Event == "" {
		return answer{}, invalid(v.t("Choose who it is for."))
	}
	r := review{Later: v.value("when") == "later"}
	if r.Later {
		start, err := time.ParseInLocation("2006-01-02T15:04", v.value("start"), choices.Zone)
		if err != nil || start.Before(time.Now()) {
			return answer{}, invalid(v.t("Choose a time that is still to come."))
		}
		request.Start = start.Format(time.RFC3339)
	}
	if r.Explanation, err = c.Gateway.Explain(v.Context(), v.by, request); err != nil {
		return answer{}, err
	}
	if !r.Drill && !v.by.Is(access.Dispatcher) {
		return answer{}, invalid(v.t("Your role may send only drills."))
	}
	encoded, err := json.Marshal(request)
	r.Request, r.JSON = request, string(encoded)
	r.sum(choices)
	reply, failure := v.part("send", "review", r)
	return reply, cmp.Or(err, failure)
}

func (r *review) sum(choices control.Choices) {
	const mostNamed = 12
	r.Known, r.Places = r.Recipients, slices.Concat(r.Request.To, r.Request.Area)
	for _, verdict := range r.Routes {
		if verdict.Matched {
			r.Places = append(r.Places, verdict.To...)
		}
	}
	for _, wave := range r.Waves {
		if wave.Signal != "" && !slices.Contains(r.Signals, wave.Signal) {
			r.Signals = append(r.Signals, wave.Signal)
		}
		for _, recipient := range wave.Recipients {
			switch {
			case wave.Step > 0:
			case strings.HasPrefix(recipient.Target, "near:"):
				r.Calls, r.Known = r.Calls+1, r.Known-1
			case strings.HasPrefix(recipient.Target, "talk:"):
				r.Known--
			case len(r.Names) < mostNamed:
				r.Names = append(r.Names, cmp.Or(recipient.Name, whomOf(recipient.Target)))
			}
		}
	}
	for _, load := range r.Loads {
		caps := choices.Channels[load.Channel]
		e := estimate{load, caps.SMS, timeFor(load, caps)}
		r.Estimates, r.Longest = append(r.Estimates, e), max(r.Longest, e.Takes)
	}
}

// timeFor is how long everyone's first try on a channel should take: the worse of its rate and its lines.
func timeFor(load control.Load, caps sdk.Capabilities) time.Duration {
	if load.First.Attempts == 0 {
		return 0
	}
	each, lines := messageTime, max(load.Lines, 1)
	if caps.Audio && slices.Contains(caps.AddressKinds, sdk.Phone) {
		each = callTime
	}
	takes := time.Duration((load.First.Attempts+load.Ahead+lines-1)/lines) * each
	if load.First.Seconds == nil {
		return takes
	}
	paced := time.Duration(*load.First.Seconds * float64(time.Second))
	if each == messageTime { // Its own rate says more than our guess.
		return paced
	}
	return max(paced, takes)
}

func (c *console) send(v *visit) (answer, error) {
	var request alert.Request
	if json.Unmarshal([]byte(v.FormValue("request")), &request) != nil || request.ID == "" {
		return answer{}, invalid(v.t("The form did not arrive whole. Send it again."))
	}
	if !request.Drill && !v.checked("deliberate") {
		return answer{}, invalid(v.t("Tick the box to say that this is real."))
	}
	if request.Signal != "" && !request.Drill { // The review has named the pattern, and the box is its arming.
		if _, err := c.Gateway.Alert(v.Context(), request.ID); err == nil { // A repeat must not leave the sirens armed.
			return goTo("alerts", request.ID), nil
		}
		arming, err := c.Gateway.Arm(v.Context(), v.by, request.Signal, control.Selection{To: request.To})
		if err != nil {
			return answer{}, err
		}
		request.Arming = arming.Code
	}
	accepted, err := c.Gateway.Send(v.Context(), v.by, request)
	return goTo("alerts", accepted.ID), err
}
