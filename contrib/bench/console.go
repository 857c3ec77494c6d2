package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/hayagane/hayagane/internal/browser"
	"github.com/hayagane/hayagane/internal/rig"
)

// watchPage gives the longest that the page went without news, and without drawing, in five seconds.
const watchPage = `new Promise((done) => {
	const longest = {News: 0, Frame: 0}, last = {News: performance.now(), Frame: performance.now()};
	const note = (what) => { longest[what] = Math.max(longest[what], performance.now() - last[what]); last[what] = performance.now(); };
	const draw = () => { note("Frame"); requestAnimationFrame(draw); };
	new MutationObserver(() => note("News")).observe(document.querySelector(".progress"), {subtree: true, characterData: true});
	draw();
	setTimeout(() => { note("News"); done(longest); }, 5000);
})`

// painted gives the time from the start of navigation until the page has been drawn and its scripts run.
const painted = `new Promise((done) => {
	const look = () => document.querySelector("#roll tbody tr") && !document.querySelector(".starting") ? setTimeout(() => done(performance.now())) : requestAnimationFrame(look);
	requestAnimationFrame(look);
})`

// consolePage opens an alert with 100,000 recipients in Chromium, while it runs flat out and once it has finished.
func consolePage(ctx context.Context, g *rig.Gateway, _ *receiver) (string, error) {
	const recipients = 100_000
	tab, stop, err := browser.Start(ctx)
	if err != nil {
		return "", err
	}
	defer stop()
	if err := signIn(tab, g); err != nil {
		return "", err
	}
	var sent rig.Alert
	if _, err := g.Call(ctx, http.MethodPost, "/v1/alerts", alertFor(recipients, "Notice", 5), &sent); err != nil {
		return "", err
	}
	page := g.URL() + "/console/alerts/" + sent.ID
	running, err := timeOpening(tab, page)
	if err != nil {
		return "", err
	}
	longest, err := chromedp.Run(tab, chromedp.Evaluate[struct{ News, Frame float64 }](watchPage, chromedp.EvalAwaitPromise))
	if err != nil {
		return "", err
	}
	if sent, err = g.Alert(ctx, sent.ID); err != nil || sent.Counts["pending"] == 0 {
		return "", errors.Join(fmt.Errorf("the alert was not running throughout: %v", sent.Counts), err)
	}
	if _, err := g.AwaitEnd(ctx, sent.ID); err != nil {
		return "", err
	}
	finished, err := timeOpening(tab, page)
	return fmt.Sprintf("opens in %s while it runs, and %s after; at most %.0f ms between updates and %.0f ms between frames",
		running, finished, longest.News, longest.Frame), err
}

func signIn(tab context.Context, g *rig.Gateway) error {
	link, err := g.Output(tab, "user", "invite", "sato", "--role", "dispatcher")
	if err != nil {
		return err
	}
	const password = "bell in the tower"
	return chromedp.Do(tab, chromedp.Navigate(link), chromedp.SendKeys(chromedp.CSS("[name=password]"), password),
		chromedp.SendKeys(chromedp.CSS("[name=again]"), password+"\r"), chromedp.WaitVisible(chromedp.CSS("#now")))
}

func timeOpening(tab context.Context, page string) (string, error) {
	const samples = 11
	var times []float64
	for range samples {
		if err := chromedp.Do(tab, chromedp.Navigate(page)); err != nil {
			return "", err
		}
		took, err := chromedp.Run(tab, chromedp.Evaluate[float64](painted, chromedp.EvalAwaitPromise))
		if err != nil {
			return "", err
		}
		times = append(times, took)
		time.Sleep(100 * time.Millisecond)
	}
	slices.Sort(times)
	return fmt.Sprintf("median %.0f ms, worst %.0f ms of %d", times[samples/2], times[samples-1], samples), nil
}
