package console

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
)

const (
	sessionCookie = "hayagane_session"
	tokenHeader   = "X-CSRF-Token"
	// Limits on a request's body.
	smallBody   = 1 << 20
	bodyTimeout = 2 * time.Minute
)

// A visit is one request from a browser.
type visit struct {
	*http.Request
	language
	console *console
	w       http.ResponseWriter
	// secret is the session's, and empty for a stranger.
	secret string
	by     access.Actor
}

func (c *console) visit(w http.ResponseWriter, r *http.Request) *visit {
	v := &visit{Request: r, console: c, w: w}
	v.language = chooseLanguage(v.cookie(languageCookie), r.Header.Get("Accept-Language"))
	if by, signedIn := c.Sessions.Identify(r.Context(), v.cookie(sessionCookie)); signedIn {
		v.secret, v.by = v.cookie(sessionCookie), by
	}
	return v
}

func (v *visit) cookie(name string) string {
	if cookie, err := v.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}

// setCookie deletes one that is given no value.
func (v *visit) setCookie(name, value string, life time.Duration) {
	if value == "" {
		life = -time.Second
	}
	http.SetCookie(v.w, &http.Cookie{
		Name: name, Value: value, Path: root, MaxAge: int(life.Seconds()), HttpOnly: true, Secure: v.console.Secure, SameSite: http.SameSiteLaxMode,
	})
}

// token is what a page knows and another site cannot.
func (v *visit) token() string {
	sum := sha256.Sum256([]byte("form token " + v.secret))
	return hex.EncodeToString(sum[:16])
}

// address is where the request came from: for IPv6 its network, all of which is one visitor's.
func (v *visit) address() string {
	host, _, _ := net.SplitHostPort(v.RemoteAddr)
	if forwarded := v.Header.Values("X-Forwarded-For"); v.console.Proxied && len(forwarded) > 0 {
		last := forwarded[len(forwarded)-1] // The proxy's own word; the rest is the visitor's.
		host = strings.TrimSpace(last[strings.LastIndexByte(last, ',')+1:])
	}
	address, _ := netip.ParseAddr(host) // All that are not addresses count as one.
	if address = address.Unmap(); address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return address.String()
}

func (v *visit) value(name string) string { return strings.TrimSpace(v.FormValue(name)) }

func (v *visit) checked(name string) bool { return v.FormValue(name) != "" }

// number is 0 for anything that is not one.
func number(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}

func (v *visit) file(name string) ([]byte, error) {
	file, _, err := v.FormFile(name)
	if err != nil {
		return nil, invalid(v.t("Choose a file first."))
	}
	defer file.Close()
	return io.ReadAll(file)
}

// get serves something that only someone who is signed in may have.
func (c *console) get(pattern string, serve func(*visit) error) {
	c.mux.HandleFunc("GET "+root+pattern, func(w http.ResponseWriter, r *http.Request) {
		v := c.visit(w, r)
		if v.secret == "" && r.Header.Get("Accept") == "text/event-stream" {
			w.WriteHeader(http.StatusNoContent) // It is how a stream is told to end.
		} else if v.secret == "" {
			http.Redirect(w, r, root+"sign-in?next="+url.QueryEscape(r.URL.RequestURI()), http.StatusSeeOther)
		} else if err := serve(v); err != nil {
			v.render(statusOf(err), "trouble", err.Error())
		}
	})
}

// page serves a template with what load returns.
func (c *console) page(pattern, name string, load func(*visit) (any, error)) {
	c.get(pattern, func(v *visit) error {
		data, err := load(v)
		if err == nil {
			v.render(http.StatusOK, name, data)
		}
		return err
	})
}

// An answer tells the script that posted a form what to do next.
type answer struct {
	// Go is a page to open.
	Go string `json:"go,omitempty"`
	// HTML goes where the form says.
	HTML   string `json:"html,omitempty"`
	Notice string `json:"notice,omitempty"`
	Error  string `json:"error,omitempty"`
	// Data is for a script that knows what it asked.
	Data any `json:"data,omitempty"`
}

type action func(*visit) (answer, error)

func goTo(parts ...string) answer {
	for i, part := range parts {
		parts[i] = url.PathEscape(part)
	}
	return answer{Go: root + strings.Join(parts, "/")}
}

// post serves a form of someone who is signed in.
func (c *console) post(pattern string, act action) { c.postUpTo(smallBody, pattern, act) }

func (c *console) postUpTo(limit int64, pattern string, act action) {
	c.answer(pattern, func(v *visit) (answer, error) {
		if v.secret == "" || subtle.ConstantTimeCompare([]byte(v.Header.Get(tokenHeader)), []byte(v.token())) != 1 {
			return answer{}, control.Refusal{Why: control.Forbidden, Err: errors.New(v.t("You have been signed out. Sign in, in a new tab, and try again."))}
		}
		return v.withForm(limit, act)
	})
}

// postOpenly serves a form that strangers may send.
func (c *console) postOpenly(pattern string, act action) {
	const strangersBody = 16 << 10
	c.answer(pattern, func(v *visit) (answer, error) { return v.withForm(strangersBody, act) })
}

func (c *console) answer(pattern string, act action) {
	c.mux.HandleFunc("POST "+root+pattern, func(w http.ResponseWriter, r *http.Request) {
		reply, status := answer{}, http.StatusOK
		err := c.origins.Check(r)
		if err != nil {
			status = http.StatusForbidden
		} else if reply, err = act(c.visit(w, r)); err != nil {
			status = statusOf(err)
		}
		if err != nil {
			reply = answer{Error: err.Error()}
		}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(reply) // The browser has gone.
	})
}

func (v *visit) withForm(limit int64, act action) (answer, error) {
	const wrapping = 4 << 10
	connection := http.NewResponseController(v.w)
	_ = connection.SetReadDeadline(time.Now().Add(bodyTimeout)) // A real connection always can.
	v.Body = http.MaxBytesReader(v.w, v.Body, limit+wrapping)
	err := cmp.Or(v.ParseForm(), v.ParseMultipartForm(limit+wrapping))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return answer{}, invalid(v.t("That is over the limit of %s kB. Make it smaller.", limit>>10))
	} else if err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return answer{}, invalid(v.t("The form did not arrive whole. Send it again."))
	}
	_ = connection.SetReadDeadline(time.Time{}) // Or it would end a request that takes long.
	return act(v)
}

func (v *visit) download(name, contentType string, content []byte) {
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("Content-Disposition", "attachment; filename*=UTF-8''"+url.QueryEscape(name))
	_, _ = v.w.Write(content) // The browser has gone.
}
