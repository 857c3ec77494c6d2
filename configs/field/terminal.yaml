# yaml-language-server: $schema=../schema/terminal.json
# A desk terminal of the brigade in ../brigade.yaml, with a screen, a loudspeaker, a
# microphone and three buttons.
#
# `hayagane roster add aiko-desk --person aiko --interface eth0` gives the key and the roster.

roster: roster.txt
key: "${MEMBER_KEY}"
interface: lo              # The one that faces the gateway, such as eth0.

page: "127.0.0.1:8480"     # For a browser on this machine.
play: [aplay, -q, -t, raw, -f, S16_LE, -r, "8000", -c, "1"]
microphone: [arecord, -q, -t, raw, -f, S16_LE, -r, "8000", -c, "1", --buffer-time=60000]
buttons:
  - {line: 17, active: low, action: confirm}
  - {line: 22, active: low, action: decline}
  - {line: 27, active: low, action: talk}

position: {place: "35.6812,139.7671"}   # For area calls. In a vehicle: {gpsd: "127.0.0.1:2947"}
