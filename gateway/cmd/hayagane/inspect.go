package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/aml"
	"github.com/hayagane/hayagane/gateway/internal/cap"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/phone"
	"github.com/hayagane/hayagane/internal/textfile"
	"github.com/hayagane/hayagane/plugins/alarm"
	"github.com/hayagane/hayagane/plugins/gsm"
	"github.com/hayagane/hayagane/plugins/sip"
)

type inspectCommand struct {
	Kind     string       `arg:"" enum:"cap,pdu,audio,dtmf,directory,contact-id,dc09,aml,nmea" help:"One of ${enum}."`
	File     string       `arg:"" help:"Or - for standard input."`
	Region   phone.Region `placeholder:"JP" help:"For directory: how to read national phone numbers."`
	Encoding string       `help:"For directory: a CSV file's encoding, where it cannot be told."`
}

func (c *inspectCommand) Run() error {
	content, err := readFile(c.File)
	if err != nil {
		return err
	}
	return inFile(c.File, map[string]func([]byte) error{
		"cap":        inspectCAP,
		"pdu":        eachLine(gsm.InspectPDU),
		"audio":      whole(sip.InspectAudio),
		"dtmf":       whole(sip.InspectDTMF),
		"directory":  c.directory,
		"contact-id": eachLine(sip.InspectContactID),
		"dc09":       several(alarm.InspectDC09),
		"aml":        eachLine(func(line string) (aml.Location, error) { return aml.Read(line, nil) }),
		"nmea":       several(alarm.InspectNMEA),
	}[c.Kind](content))
}

// inFile names the file on each line of an error.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	return errors.New(path + ": " + strings.ReplaceAll(err.Error(), "\n", "\n"+path+": "))
}

func whole[T any](read func([]byte) (T, error)) func([]byte) error {
	return func(content []byte) error {
		value, err := read(content)
		if err != nil {
			return err
		}
		return printJSON(value)
	}
}

// several prints what can be read, and then names what cannot.
func several[T any](read func([]byte) ([]T, error)) func([]byte) error {
	return func(content []byte) error {
		values, fault := read(content)
		for _, value := range values {
			if err := printJSON(value); err != nil {
				return err
			}
		}
		return fault
	}
}

// eachLine prints the lines that can be read, and then names those that cannot.
func eachLine[T any](read func(string) (T, error)) func([]byte) error {
	return func(content []byte) error {
		text, _, err := textfile.Unicode(content)
		const mostFaults = 100
		faults, number := []error{err}, 0
		for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))) {
			if number++; len(faults) > mostFaults {
				return errors.Join(append(faults, fmt.Errorf("gave up after %d bad lines; check the kind of file", mostFaults))...)
			}
			if line = strings.TrimSpace(line); line == "" {
				continue
			}
			if value, err := read(line); err != nil {
				faults = append(faults, fmt.Errorf("line %d: %w", number, err))
			} else if err := printJSON(value); err != nil {
				return err
			}
		}
		return errors.Join(faults...)
	}
}

func inspectCAP(content []byte) error {
	document, err := cap.Read(content)
	if err != nil {
		return err
	}
	for _, message := range document.Messages {
		// As of its own time, so that the output does not depend on the day.
		reading := message.Interpret(message.Sent.Add(time.Second))
		if err := printJSON(struct {
			cap.Message
			Kind  alert.Kind   `json:"kind"`
			Texts []alert.Text `json:"texts"`
		}{message, reading.Kind, reading.Texts}); err != nil {
			return err
		}
	}
	if len(document.Entries) > 0 {
		fmt.Fprintf(os.Stderr, "The feed links to %s, which only a running gateway fetches.\n", count(len(document.Entries), "alert"))
	}
	return nil
}

func (c *inspectCommand) directory(content []byte) error {
	file, err := directory.Read(content, c.Encoding, c.Region)
	if err != nil {
		return err
	}
	for _, warning := range file.Warnings {
		fmt.Fprintln(os.Stderr, "Warning:", flat(warning))
	}
	if err := file.Err(); err != nil { // An import would take none of it.
		return err
	}
	for _, entry := range file.Entries {
		if err := printJSON(entry); err != nil {
			return err
		}
	}
	return nil
}
