# yaml-language-server: $schema=../schema/siren.json
# The unit at a harbour's motor siren, for the centre in ../sirens.yaml. It has a
# direct link, and SMS for when that is cut.
#
# `hayagane siren enrol ID` at the centre gives the device's number and key. Prove
# the board's guard before connecting the motor: plugins/internal/relay/README.md.

device: 1
key: "${DEVICE_KEY}"

link: {centre: "127.0.0.1:8473"}   # The centre's address.
paths:
  sms:
    centre: "+819055550119"
    plugin: gsm
    config: {device: /dev/hayagane/modem}

boards:
  # Each output is a timed pulse, so the board drops it if this program dies.
  io: {modbus_rtu: /dev/hayagane/relays, baud: 38400, pulse: 1s}
outputs:
  motor: {line: 0, active: high}
  shutter: {line: 1, active: high}
inputs:
  running: {line: 0, active: high}      # A current relay: proof that it sounded.
  mains-lost: {line: 1, active: low}
  lockout: {line: 2, active: high}      # The engineer's key switch.
  stop: {line: 3, active: high}

limits: {on_time: 5m, duty: 15m, window: 1h}   # From the motor's rating.
presets: [jp]
