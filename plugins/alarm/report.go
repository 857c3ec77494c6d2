package alarm

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/hayagane/hayagane/plugins/alarm/internal/dc09"
	"github.com/hayagane/hayagane/sdk"
)

// maxText bounds a message's text, in characters.
const maxText = 400

// A report is an intact frame, and what has been made of it.
type report struct {
	arrival
	frame   dc09.Frame
	account *account
	// key is the one that decrypted the frame, or nil.
	key    dc09.Key
	events []dc09.Event
	// unread says what else the frame holds beside events.
	unread error
}

// read decrypts the frame and finds its events, or says why it must be refused.
func (r *report) read() (err error) {
	keys := r.account.keys
	if r.frame.Encrypted {
		if keys == nil {
			return errors.New("it is encrypted; set the account's key under accounts")
		}
		if r.frame, r.key, err = r.frame.Decrypt(slices.Concat(keys, r.account.previousKeys)); err != nil {
			return fmt.Errorf("%w; give the panel and the config the same key", err)
		}
	}
	r.events, r.unread = r.frame.Events()
	switch {
	case keys != nil && !r.frame.Encrypted && !r.account.wasClear:
		return errors.New("it is not encrypted, so anyone may have sent it; check on the site, and turn on the panel's encryption")
	case r.account.name == "":
		return errors.New("it names no account; set one in the panel")
	case r.unread != nil && r.events == nil:
		return fmt.Errorf("%w; check on the site, and set the panel to SIA or Contact ID", r.unread)
	default:
		return nil
	}
}

// messages has one message for each event, and one for anything unread.
func (r report) messages(codes map[string]string) []sdk.Message {
	var messages []sdk.Message
	id := r.id()
	for i, event := range r.events {
		m := meaningOf(event, codes)
		fields := map[string]string{
			sdk.FieldAccount:   r.account.name,
			sdk.FieldEvent:     m.event,
			sdk.FieldQualifier: m.qualifier,
			sdk.FieldPartition: cmp.Or(event.Partition, "0"),
			sdk.FieldZone:      cmp.Or(m.zone(), "0"),
		}
		if lat, lon, ok := r.frame.Position(); ok {
			fields[sdk.FieldLatitude], fields[sdk.FieldLongitude] = strconv.FormatFloat(lat, 'f', 6, 64), strconv.FormatFloat(lon, 'f', 6, 64)
		}
		if r.authentic() {
			fields[sdk.FieldAuthentic] = "true"
		}
		messages = append(messages, sdk.Message{
			ID:     fmt.Sprintf("%s-%d", id, i+1),
			From:   r.account.name,
			Text:   oneLine(fmt.Sprintf("Account %s: %v%s", r.account.name, m, r.caveats())),
			Fields: fields,
			Sent:   r.frame.Time(),
		})
	}
	if r.unread != nil {
		text := fmt.Sprintf("Part of a report from %s is unreadable: %v; check on the site", r.sender(), r.unread)
		messages = append(messages, r.notice(id+"-unread", text))
	}
	return messages
}

// authentic is withheld at any sign of tampering, since there is no MAC. Spliced
// ciphertext leaves garbage, and a rewritten header disagrees with the data.
func (r report) authentic() bool { return r.key != nil && r.unread == nil && !r.namesAnother() }

func (r report) namesAnother() bool {
	inner := accountID(r.frame.DataAccount())
	return inner != "" && inner != accountID(r.account.name)
}

func (r report) caveats() (text string) {
	if !r.account.listed {
		text += "; the account is not listed"
	}
	if r.namesAnother() {
		text += "; the data names account " + r.frame.DataAccount()
	}
	if fault := clockFault(r.at, r.frame); fault != "" {
		text += "; it may be old, as " + fault
	}
	return text
}

// id is the replay guard: the gateway stores each ID once, for ever.
func (r report) id() string {
	f := r.frame
	if f.Stamp == "" {
		return freshID()
	}
	// The sequence number, the pad and free text can all be changed without the key.
	content := []string{accountID(r.account.name), f.Stamp}
	for _, e := range r.events {
		content = append(content, e.Qualifier, e.Code, e.Partition, e.Zone, e.User)
	}
	if !f.Encrypted {
		content = append(content, f.Sequence, f.Data)
		// A clock that each power cut resets can give a new alarm an old frame.
		// Taking it for new costs no safety, since anyone can forge a clear one.
		if r.at.Sub(f.Time()).Abs() > time.Hour {
			content = append(content, r.at.UTC().Format("2006-01-02 15"))
		}
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", content))
	return fmt.Sprintf("dc09-%x", sum[:16])
}

func freshID() string { return "dc09-" + rand.Text() }

// notice is a message for the operator's eyes, with the frame as it came.
func (r report) notice(id, text string) sdk.Message {
	message := sdk.Message{ID: id, From: r.account.name, Text: oneLine(text), Data: bytes.Clone(r.raw), Incomplete: true}
	if r.account.name != "" {
		message.Fields = map[string]string{sdk.FieldAccount: r.account.name}
	}
	return message
}

func (r report) sender() string {
	switch {
	case r.account.name == "":
		return r.from
	case r.account.listed:
		return fmt.Sprintf("account %s (%s)", r.account.name, r.from)
	default:
		return fmt.Sprintf("unlisted account %s (%s)", r.account.name, r.from)
	}
}

func (r report) claims(codes map[string]string) string {
	var claims []string
	for _, event := range r.events {
		claims = append(claims, meaningOf(event, codes).String())
	}
	return fmt.Sprintf("%.150s", strings.Join(claims, " and "))
}

// oneLine makes a panel's text fit to show.
func oneLine(text string) string {
	return fmt.Sprintf("%.*s", maxText, strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text))
}
