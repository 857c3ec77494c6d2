# Values are the defaults, except where a key is required or its comment gives the default.

# The group's roster, this terminal's secret from when it was added to it, and the
# interface that faces the group. All three are required.
roster: roster.txt
key: "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
interface: lo
# Where it hears unicast. Default: its address in the roster, or else any free port.
listen: "127.0.0.1:8474"
# 1 stays within the subnet. Add one for each router to cross.
ttl: 1
# The folder where it remembers commands. Default: this file's name, with -state in
# place of .yaml.
state: terminal-state

# What its person sees, hears and presses. Each is off by default;
# README.md has them all.
page: "127.0.0.1:8480"
play: [aplay, -q, -t, raw, -f, S16_LE, -r, "8000", -c, "1"]
microphone: [arecord, -q, -t, raw, -f, S16_LE, -r, "8000", -c, "1", --buffer-time=60000]
keys: stdin
buttons:
  - {chip: gpiochip0, line: 17, active: low, bias: pull-up, action: confirm}
  - {line: 27, active: low, action: talk}

# Where it is, for area calls; see ../../../docs/area-calls.md. Default: it takes none.
position:
  # One of gpsd, device (a serial port or tcp://HOST:PORT that gives NMEA) and place.
  gpsd: "127.0.0.1:2947"
  # device: /dev/ttyACM0
  # place: "35.6812,139.7671"
  baud: 9600
  # How long a fix serves for any call, and how long for one that has widened.
  max_age: 2m
  last_resort: 1h
  # Whether it tells the gateway its area's number, so that crowded areas can split.
  report_area: false
# Readings such as pressure=990, from a file or a command. Default: none.
sensors: {file: weather.txt, every: 1m}
