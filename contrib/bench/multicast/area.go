package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
)

const (
	// The areas are rows by columns of crooked blocks of about 100 m.
	rows, columns = 250, 400
	blockDegrees  = 0.001
	// The terminals stand in so many of them, and each of those is called.
	squads = 10
	// crowdCalls is how many calls then take in all of them.
	crowdCalls   = 5
	answerTarget = 300 * time.Millisecond
)

func areaCalls(ctx context.Context, program string) error {
	defer debug.SetGCPercent(debug.SetGCPercent(20)) // The lists are most of the heap.
	return onLoopback(ctx, program, crowd{
		channel:  ", areas: {lists: {blocks: {shapes: blocks.geojson}}}",
		files:    map[string][]byte{"blocks.geojson": blocks()},
		terminal: func(i int) string { return fmt.Sprintf("position: {place: %q}", squadPlace(i%squads)) },
		prepare:  stockAll,
		measure:  timeCalls,
	})
}

// squadPlace is the middle of a block. The squads' blocks are side by side.
func squadPlace(squad int) string {
	return fmt.Sprintf("%.4f,%.4f", 35+(rows/2+0.5)*blockDegrees, 139+(columns/2+float64(squad)+0.5)*blockDegrees)
}

func blocks() []byte {
	corner := func(row, column int) string {
		north, east := math.Sincos(float64(row*columns + column))
		return fmt.Sprintf("[%.7f,%.7f]", 139+(float64(column)+east/4)*blockDegrees, 35+(float64(row)+north/4)*blockDegrees)
	}
	var file bytes.Buffer
	for r := range rows {
		for c := range columns {
			fmt.Fprintf(&file, `{"type":"Polygon","coordinates":[[%s,%s,%s,%s,%[1]s]]}`+"\n", corner(r, c), corner(r, c+1), corner(r+1, c+1), corner(r+1, c))
		}
	}
	return file.Bytes()
}

func awaitHolders(ctx context.Context, g *rig.Gateway, count int) error {
	return rig.Await(ctx, "the terminals to hold the list", func() bool {
		time.Sleep(500 * time.Millisecond)
		lists, _ := g.Output(ctx, "channel", "dispatch", "lists") // It is asked again.
		return strings.Contains(lists, fmt.Sprintf("held by %d of", count)) && strings.Contains(lists, fmt.Sprint(rows*columns, " shapes"))
	})
}

// stockAll has one terminal fetch the list, and gives the others its state folder. Two
// cores would take minutes to receive it a thousand times over.
func stockAll(ctx context.Context, g *rig.Gateway, configs []string) error {
	if err := withTerminals(ctx, configs[:1], func(ctx context.Context) error { return awaitHolders(ctx, g, 1) }); err != nil {
		return err
	}
	stateOf := func(config string) string { return filepath.Join(filepath.Dir(config), "state") }
	files, err := filepath.Glob(filepath.Join(stateOf(configs[0]), "*.*"))
	for _, config := range configs[1:] {
		err = errors.Join(err, os.Mkdir(stateOf(config), 0o700))
		for _, file := range files { // A terminal replaces its files, and never writes into them.
			err = errors.Join(err, os.Link(file, filepath.Join(stateOf(config), filepath.Base(file))))
		}
	}
	return err
}

func timeCalls(ctx context.Context, g *rig.Gateway, targets []string) error {
	if err := awaitHolders(ctx, g, len(targets)); err != nil {
		return err
	}
	var times []time.Duration
	for squad := range squads {
		var there []string
		for i := squad; i < len(targets); i += squads {
			there = append(there, targets[i])
		}
		took, err := timeCall(ctx, g, squadPlace(squad), there)
		if times = append(times, took); err != nil {
			return err
		}
	}
	missed := judgeCalls(len(targets)/squads, times)

	times = nil
	for range crowdCalls {
		took, err := timeCall(ctx, g, "circle:"+squadPlace(squads/2)+" 1", targets)
		if times = append(times, took); err != nil {
			return err
		}
	}
	return errors.Join(missed, judgeCalls(len(targets), times))
}

func judgeCalls(there int, times []time.Duration) error {
	worst := slices.Max(times)
	fmt.Printf("%d answers stored: median %v, worst %v of %v, load %s\n", there, harness.Median(times), worst, times, harness.Load())
	if worst >= answerTarget {
		return fmt.Errorf("with %d in the area, %v is not under %v", there, worst, answerTarget)
	}
	return nil
}

// timeCall runs from the start of the POST until the gateway has a delivery for each
// who is there, and then checks that it has no others. The call is left open.
func timeCall(ctx context.Context, g *rig.Gateway, place string, there []string) (time.Duration, error) {
	time.Sleep(settling)
	body, _ := json.Marshal(map[string]any{"text": "Help at " + place, "to": []string{"near:" + place}}) // Plain values.
	var alert struct {
		ID         string
		Recipients int
	}
	began := time.Now()
	_, err := g.Call(ctx, http.MethodPost, "/v1/alerts", string(body), &alert)
	gaveUp := rig.Await(ctx, "every answer", func() bool {
		if err == nil {
			_, err = g.Call(ctx, http.MethodGet, "/v1/alerts/"+alert.ID, "", &alert)
		}
		return err != nil || alert.Recipients > len(there)
	})
	took := time.Since(began).Round(time.Millisecond)
	if err = errors.Join(err, gaveUp); err != nil {
		return 0, err
	}
	if _, err := g.AwaitEnd(ctx, alert.ID); err != nil {
		return 0, err
	}
	deliveries, err := g.Deliveries(ctx, alert.ID)
	for target := range deliveries {
		if !strings.HasPrefix(target, "near:") && !slices.Contains(there, target) {
			return 0, fmt.Errorf("%s answered a call to %s, and is not there", target, place)
		}
	}
	return took, err
}
