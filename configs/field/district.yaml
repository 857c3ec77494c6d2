# yaml-language-server: $schema=../schema/district.json
# A district station for the town office in ../district-radio.yaml: it hears the
# office on a data radio, and airs each broadcast on its own transmitter.
# Transmitting needs a licence.
#
# `hayagane district enrol NAME` at the office gives the first four values.

device: 1
key: "${DEVICE_KEY}"
centre_key: "${CENTRE_KEY}"
table: "${STATION_TABLE}"

downlink: {device: /dev/hayagane/downlink, baud: 9600}
paths:                         # For reports, while the second network is down.
  sms:
    centre: "+819055550100"
    plugin: gsm
    config: {device: /dev/hayagane/modem}

radio:
  boards:
    # DTR feeds a watchdog relay, which unkeys the transmitter if this program dies.
    port: {serial: /dev/hayagane/relays, heartbeat: {line: dtr, every: 250ms}}
  outputs:
    key: {line: rts, active: high}
  inputs:
    busy: {line: cts, active: high}
  play: [aplay, -q, -t, raw, -f, S16_LE, -r, "8000", -c, "1"]
  time_out: 3m                 # Below the radio's own.
  calls:
    default: {zvei: "12345"}
    urgent: {two_tone: [600.9, 928.1]}
