package sip

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/internal/audio"
	"github.com/hayagane/hayagane/plugins/internal/speech"
)

// A promptSet is what is said around an alert, and to callers, in one language.
type promptSet struct {
	Question  string `config:"question"`
	Confirmed string `config:"confirmed"`
	Declined  string `config:"declined"`
	Drill     string `config:"drill"`
	Talk      string `config:"talk"`

	Hold       string `config:"hold"`
	Unanswered string `config:"unanswered"`

	PIN         string `config:"pin"`
	Speak       string `config:"speak"`
	Refused     string `config:"refused"`
	Unavailable string `config:"unavailable"`

	Record string `config:"record"`
	Silent string `config:"silent"`
	Menu   string `config:"menu"`
	Time   string `config:"time"`
	// ReadBack has {hour} and {minute} replaced.
	ReadBack string `config:"read_back"`
	Accepted string `config:"accepted"`
}

var builtInPrompts = map[speech.Language]promptSet{
	speech.English: {
		Question:  "Press 1 to confirm, or 2 to decline.",
		Confirmed: "You have confirmed. Goodbye.",
		Declined:  "You have declined. Goodbye.",
		Drill:     speech.DrillEnglish,
		Talk:      "Press star to talk, and again to listen.",

		Hold:       "Please hold. We are calling an operator.",
		Unanswered: "No operator can be reached. If you are in danger, hang up and call the emergency services.",

		PIN:         "Enter your PIN, then press the hash key.",
		Speak:       "Speak after the tone.",
		Refused:     "That PIN was not accepted.",
		Unavailable: "Your announcement could not be started.",

		Record:   "Record your announcement after the tone, then press the hash key.",
		Silent:   "Nothing was heard.",
		Menu:     "Press 1 to broadcast it now, 2 to set a time, 3 to hear it again, or 4 to record it again.",
		Time:     "Enter the time as four digits of the 24 hour clock, then press the hash key.",
		ReadBack: "It will be broadcast at {hour} hours, {minute} minutes. Press 1 to confirm, or 2 to go back.",
		Accepted: "Your announcement will be broadcast. Goodbye.",
	},
	// In kana, spelt as pronounced, which every Japanese synthesiser can read.
	"ja": {
		Question:  "かくにんした ばあいわ いちを、たいおう できない ばあいわ にを、おして ください。",
		Confirmed: "かくにんを うけつけました。",
		Declined:  "たいおう できない ことを うけつけました。",
		Drill:     speech.DrillJapanese,
		Talk:      "はなす ときと、はなし おわった ときに、こめじるしを おして ください。",

		Hold:       "かかりいんを よびだして います。そのまま おまち ください。",
		Unanswered: "かかりいんに つながりません。きけんな ときわ、でんわを きって、しょうぼうか けいさつに かけて ください。",

		PIN:         "あんしょう ばんごうと、しゃーぷを おして ください。",
		Speak:       "おとの あとに、おはなし ください。",
		Refused:     "あんしょう ばんごうを かくにん できません。",
		Unavailable: "ほうそうを はじめられません。",

		Record:   "おとの あとに ろくおんし、おわったら しゃーぷを おして ください。",
		Silent:   "こえが きこえませんでした。",
		Menu:     "すぐに ほうそうする ばあいわ いちを、じこくを きめる ばあいわ にを、ききなおす ばあいわ さんを、とりなおす ばあいわ よんを、おして ください。",
		Time:     "じこくを、にじゅうよじかんせいの よんけたで いれて、しゃーぷを おして ください。",
		ReadBack: "{hour}じ {minute}ふんに ほうそうします。よろしければ いちを、もどる ばあいわ にを、おして ください。",
		Accepted: "ほうそうを うけつけました。",
	},
}

// A phrasebook holds the configured prompts of each language, which go before those built in.
type phrasebook map[speech.Language]promptSet

func newPhrasebook(configured map[string]promptSet) phrasebook {
	book := phrasebook{}
	for tag, given := range configured {
		book[speech.Language(strings.ToLower(tag))] = given
	}
	return book
}

// find returns a prompt in the nearest language that has it, and that language.
func (b phrasebook) find(wanted, fallback speech.Language, prompt func(promptSet) string) (string, speech.Language) {
	for _, l := range []speech.Language{wanted, wanted.Primary(), fallback, fallback.Primary(), speech.English} {
		if text := cmp.Or(prompt(b[l]), prompt(builtInPrompts[l])); text != "" {
			return text, l
		}
	}
	return "", speech.English
}

// Tones stand in for what cannot be spoken. None is a key or a network tone.
var (
	attentionTone = slices.Repeat(slices.Concat(beep(960), beep(770)), 4)
	questionTone  = beep(1000)
	confirmedTone = slices.Concat(beep(660), beep(880))
	declinedTone  = slices.Concat(beep(880), beep(660))
)

// A caller hears these as a network's own.
var (
	ringingTone = slices.Concat(audio.Tone(time.Second, 425), audio.Silence(2*time.Second))
	busyTone    = slices.Repeat(slices.Concat(audio.Tone(500*time.Millisecond, 425), audio.Silence(500*time.Millisecond)), 3)
)

func beep(frequency float64) []int16 { return audio.Tone(250*time.Millisecond, frequency) }
