package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// completeCommand answers the shells' scripts in contrib/packaging/completion.
type completeCommand struct {
	Words []string `arg:"" optional:"" help:"The command line after the program, up to the cursor."`
}

// An offer is a word that may come next.
type offer struct{ word, help string }

func (c *completeCommand) Run(parsed *kong.Context) error {
	typed, partial := c.Words, ""
	if last := len(typed) - 1; last >= 0 {
		typed, partial = typed[:last], typed[last]
	}
	at := cursor{command: parsed.Model.Node}
	for _, word := range typed {
		at.pass(word)
	}
	var lines strings.Builder
	for _, o := range at.offers(partial) {
		if strings.HasPrefix(o.word, partial) {
			fmt.Fprintf(&lines, "%s\t%s\n", o.word, o.help)
		}
	}
	_, err := fmt.Print(lines.String())
	return err
}

// A cursor is a place in the command table.
type cursor struct {
	command *kong.Node
	// arguments counts those that the command has been given.
	arguments int
	// awaiting is the flag whose value comes next.
	awaiting *kong.Flag
	// literal is set after --, where nothing is a flag.
	literal bool
}

func (c *cursor) pass(word string) {
	switch {
	case c.awaiting != nil:
		c.awaiting = nil
	case word == "--":
		c.literal = true
	case strings.HasPrefix(word, "-") && word != "-" && !c.literal:
		if flag := c.flag(word); flag != nil && !flag.IsBool() {
			c.awaiting = flag
		}
	default:
		for _, child := range c.command.Children {
			if child.Name == word || slices.Contains(child.Aliases, word) {
				c.command = child
				return
			}
		}
		c.arguments++
	}
}

// flags include those of the commands above, and of the one that runs if no other is named.
func (c *cursor) flags() []*kong.Flag {
	command := c.command
	if command.DefaultCmd != nil {
		command = command.DefaultCmd
	}
	return slices.Concat(command.AllFlags(true)...)
}

func (c *cursor) flag(word string) *kong.Flag {
	for _, flag := range c.flags() {
		if word == "--"+flag.Name || flag.Short != 0 && word == "-"+string(flag.Short) {
			return flag
		}
	}
	return nil
}

func (c *cursor) offers(partial string) (offers []offer) {
	name, _, joined := strings.Cut(partial, "=")
	switch flag := c.flag(name); {
	case c.awaiting != nil:
		return choices("", c.awaiting.Value)
	case joined && flag != nil:
		return choices(name+"=", flag.Value)
	case strings.HasPrefix(partial, "-") && !c.literal:
		for _, flag := range c.flags() {
			offers = append(offers, offer{"--" + flag.Name, flag.Help})
			if flag.Tag.Negatable != "" {
				offers = append(offers, offer{"--no-" + flag.Name, ""})
			}
		}
	case c.arguments < len(c.command.Positional):
		return choices("", c.command.Positional[c.arguments])
	case c.arguments == 0:
		for _, child := range c.command.Children {
			if !child.Hidden {
				offers = append(offers, offer{child.Name, child.Help})
			}
		}
	}
	return offers
}

func choices(prefix string, value *kong.Value) (offers []offer) {
	for _, choice := range value.EnumSlice() {
		if choice != "" {
			offers = append(offers, offer{word: prefix + choice})
		}
	}
	return offers
}
