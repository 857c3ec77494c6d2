// Package alert says what an alert is, and how one stands as a whole: whether
// it is held or stopped, and how far it has escalated.
//
// It is pure. Its types are stored as JSON, so their tags are part of the
// store's format. One recipient's progress belongs to package delivery.
package alert

import (
	"time"

	"github.com/hayagane/hayagane/internal/geo"
	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// Defaults and limits.
const (
	DefaultPriority = 5
	MaxPriority     = 9
	DefaultLife     = time.Hour
	MaxLife         = 30 * 24 * time.Hour
	MaxLead         = 366 * 24 * time.Hour
	MaxText         = 8000
	MaxLanguages    = 32
	MaxRecipients   = 2_000_000
	MaxResponders   = 20_000
)

// An Alert is one message, whoever it goes to.
type Alert struct {
	ID   string `json:"id"`
	Kind Kind   `json:"kind"`
	// Texts holds at least one. The first is for anyone whose language is absent.
	Texts    []Text `json:"texts"`
	Priority int    `json:"priority"`
	Drill    bool   `json:"drill,omitempty"`
	// Audible lets a drill sound sirens.
	Audible bool `json:"audible,omitempty"`
	// Scheduled dates its commands to sirens by Start, however late it is sent.
	Scheduled bool `json:"scheduled,omitempty"`
	// AtOnce is set, until it is accepted, if nobody chose its start.
	AtOnce bool `json:"-"`
	// Public is the scope that our own CAP feed gives it.
	Public  bool      `json:"public,omitempty"`
	Start   time.Time `json:"start"`
	Expires time.Time `json:"expires"`
	// Sender is the issuer of a CAP message, or the name of an API token.
	Sender string `json:"sender,omitempty"`
	// Topics are what routes match. A CAP message has one for each info block.
	Topics []Topic `json:"topics,omitempty"`
	Image  *Media  `json:"image,omitempty"`
	// Room is where a live alert is spoken.
	Room string `json:"room,omitempty"`
	// Code is the notice's number for terminals, which is all that digits carry.
	Code int `json:"code,omitempty"`
	// Envelope is what a Reply or an Order says, in place of a text.
	Envelope *envelope.Envelope `json:"envelope,omitempty"`
}

// Silent reports whether sirens must not sound for the alert.
func (a Alert) Silent() bool { return a.Drill && !a.Audible }

// Kind keeps apart what must never be mistaken for a warning. A route matches
// only the kinds that it names, and warnings if it names none.
type Kind string

// The kinds.
const (
	Warning    Kind = "warning"
	AllClear   Kind = "all-clear"
	Test       Kind = "test"
	Exercise   Kind = "exercise"
	Draft      Kind = "draft"
	System     Kind = "system"
	Restricted Kind = "restricted"
	Fault      Kind = "fault"
	// Alarm is an emergency call, and Untaken one that no operator has taken.
	Alarm   Kind = "alarm"
	Untaken Kind = "untaken"
	// These are never routed. A Reply answers a device's text, and an Order is
	// for sirens alone.
	Order      Kind = "order"
	Reply      Kind = "reply"
	Correction Kind = "correction"
	Cancel     Kind = "cancel"
)

// A Topic is what an alert is about, in CAP's terms.
type Topic struct {
	Event      string   `json:"event,omitempty"`
	Categories []string `json:"categories,omitempty"`
	Severity   string   `json:"severity,omitempty"`
	Urgency    string   `json:"urgency,omitempty"`
	Certainty  string   `json:"certainty,omitempty"`
	Area       geo.Area `json:"area,omitzero"`
}

// A Text is the message in one language.
type Text struct {
	// Language is a BCP 47 tag, or empty where unknown.
	Language string `json:"language,omitempty"`
	Body     string `json:"body"`
	Audio    *Media `json:"audio,omitempty"`
}

// Media names a recording or an image in the store.
type Media struct {
	SHA256      string `json:"sha256"`
	ContentType string `json:"content_type"`
	Size        int64  `json:"size"`
}

// ForPlugin returns the media as a plugin sees it.
func (m *Media) ForPlugin() *sdk.Media { return (*sdk.Media)(m) }
