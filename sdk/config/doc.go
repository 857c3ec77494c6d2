// Package config reads settings strictly into typed structs.
//
// Nothing is ignored and nothing is guessed: an unknown key or a bad value is
// a [Problem] that names its place and, where there is one, the nearest valid
// spelling. All problems are reported together.
//
// Fields are named by their `config` tag: `config:"url,required"`. They may be
// strings, booleans, numbers, [time.Duration], [Secret], [Raw], any
// [encoding.TextUnmarshaler], and structs, pointers, slices and string-keyed
// maps of those. A lone value stands for a list of one. A `oneof:"udp tcp"` tag
// limits a string; `min` and `max` tags limit a number or a duration. A `help`
// tag describes the key, for editors and `hayagane plugin describe`.
//
// A struct with a SetDefaults() method has it called before its keys are read.
// One with a Validate() error method has it called afterwards; see [Invalid].
//
// Plugins only declare such a struct. Programs with a file of their own start
// at [Read].
package config
