package mail

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"github.com/hayagane/hayagane/plugins/mail/internal/letter"
)

// A folder is a connection to the IMAP server, with our folder selected.
type folder struct {
	line     *line
	client   *imapclient.Client
	selected *imap.SelectData
	arrived  bell
	unwatch  func() bool
}

// dialIMAP returns a folder that is cut off when ctx ends.
func (a *account) dialIMAP(ctx context.Context) (*folder, error) {
	l, err := a.dial(ctx, a.IMAP)
	if err != nil {
		return nil, err
	}
	f := &folder{line: l, arrived: newBell(), unwatch: l.closeWith(ctx)}
	name := cmp.Or(a.IMAP.folder, "INBOX")
	if err = f.greet(); err != nil {
		err = l.fault("greeting", checkScheme, err)
	} else if err = f.logIn(a); err != nil {
		err = l.fault("logging in", checkLogin, err)
	} else if f.selected, err = f.client.Select(name, nil).Wait(); err != nil {
		err = l.fault("opening "+name, "check that the folder exists", err)
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *folder) greet() (err error) {
	options := &imapclient.Options{TLSConfig: f.line.tls, UnilateralDataHandler: &imapclient.UnilateralDataHandler{
		Mailbox: func(news *imapclient.UnilateralDataMailbox) {
			if news.NumMessages != nil {
				f.arrived.ring()
			}
		},
	}}
	switch f.line.server.security {
	case implicitTLS:
		conn := tls.Client(f.line, f.line.tls)
		if err := conn.Handshake(); err != nil { // The client would hide why it failed.
			return err
		}
		f.client = imapclient.New(conn, options)
	case startTLS:
		if f.client, err = imapclient.NewStartTLS(f.line, options); err != nil {
			return err
		}
	case cleartext:
		f.client = imapclient.New(f.line, options)
	}
	return f.client.WaitGreeting()
}

func (f *folder) logIn(a *account) error {
	offers := func(name string) bool { return f.client.Caps().Has(imap.AuthCap(name)) }
	if mechanism := a.mechanism(offers); mechanism != nil {
		return f.client.Authenticate(mechanism)
	}
	return f.client.Login(a.user(), string(a.Password)).Wait()
}

func (f *folder) close() {
	f.unwatch()
	f.line.Close()
	if f.client != nil {
		f.client.Close()
	}
}

// mostListed is how many mails may be waiting to be handled.
const mostListed = 1_000_000

func (f *folder) search(criteria *imap.SearchCriteria) ([]imap.UID, error) {
	found, err := f.client.UIDSearch(criteria, nil).Wait()
	if err != nil {
		return nil, f.line.fault("listing mail", checkServer, err)
	}
	ranges, _ := found.All.(imap.UIDSet)
	var count int64
	for _, r := range ranges {
		count += int64(r.Stop) - int64(r.Start) + 1
	}
	switch { // AllUIDs would panic on the first, and spell out any range.
	case ranges.Dynamic():
		return nil, f.line.fault("listing mail", checkServer, errors.New("it gave a mail the UID 0"))
	case count > mostListed:
		return nil, f.line.fault("listing mail", "move the old ones out of the folder", fmt.Errorf("over %d mails are waiting", mostListed))
	}
	return found.AllUIDs(), nil
}

var errNoContent = errors.New("it sent no content")

// fetch returns as much of a mail as package letter reads, and leaves its flags alone.
func (f *folder) fetch(uid imap.UID) (raw []byte, err error) {
	const wanted = letter.Longest + 1 // The extra byte shows that there is more.
	section := &imap.FetchItemBodySection{Peek: true, Partial: &imap.SectionPartial{Size: wanted}}
	command := f.client.Fetch(imap.UIDSetNum(uid), &imap.FetchOptions{BodySection: []*imap.FetchItemBodySection{section}})
	err = errNoContent
	for response := command.Next(); response != nil; response = command.Next() {
		for item := response.Next(); item != nil; item = response.Next() {
			if body, ok := item.(imapclient.FetchItemDataBodySection); ok && body.Literal != nil {
				raw, err = io.ReadAll(io.LimitReader(body.Literal, wanted))
			}
		}
	}
	return raw, cmp.Or(command.Close(), err)
}

// lacks reports whether a mail has gone, as when a person has deleted it.
func (f *folder) lacks(uid imap.UID) bool {
	if f.client.Noop().Wait() != nil { // It lets the server own up to expunges.
		return false
	}
	found, err := f.search(&imap.SearchCriteria{UID: []imap.UIDSet{imap.UIDSetNum(uid)}})
	return err == nil && len(found) == 0
}

func (f *folder) flag(uid imap.UID, flags ...imap.Flag) error {
	return f.client.Store(imap.UIDSetNum(uid), &imap.StoreFlags{Op: imap.StoreFlagsAdd, Silent: true, Flags: flags}, nil).Close()
}

// remove only flags the mail on a server that cannot expunge one alone.
func (f *folder) remove(uid imap.UID) error {
	if err := f.flag(uid, imap.FlagSeen, imap.FlagDeleted); err != nil || !f.client.Caps().Has(imap.CapUIDPlus) {
		return err
	}
	return f.client.UIDExpunge(imap.UIDSetNum(uid)).Close()
}

// await returns when there may be new mail, or at the limit. It ends with an
// exchange, which is what exposes a half-open connection.
func (f *folder) await(asked bell, limit time.Duration) error {
	finish := func() error { return f.client.Noop().Wait() }
	if f.client.Caps().Has(imap.CapIdle) {
		idle, err := f.client.Idle()
		if err != nil {
			return f.line.fault("starting to wait for mail", checkServer, err)
		}
		finish = func() error { return cmp.Or(idle.Close(), idle.Wait()) }
	}
	f.line.rest()
	select {
	case <-f.arrived:
	case <-asked:
	case <-f.client.Closed():
	case <-time.After(limit):
	}
	f.line.resume()
	if err := finish(); err != nil {
		return f.line.fault("waiting for mail", checkServer, err)
	}
	return nil
}
