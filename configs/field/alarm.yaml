# yaml-language-server: $schema=../schema/alarm.json
# An emergency terminal in the home of someone who lives alone: a button calls the
# centre in ../call-centre.yaml by SIP, or by SMS when the line is bad.
#
# `hayagane device enrol ID` at the centre gives the device's number and key.

device: 1
key: "${DEVICE_KEY}"

voice:
  centre: "+81355550119"
  plugin: sip
  config:
    listen: "127.0.0.1:5072"   # "0.0.0.0:5072" for a trunk on another machine.
    trunk: "sip:127.0.0.1:5060"
    username: "+819055550101"
    password: "${SIP_PASSWORD}"
    register: true
    lines: 2
    speech: {command: []}      # It sends only digits.
    incoming: {lines: 1, numbers: {"*": {expect: digits}}}
text:
  centre: "+819055550119"
  plugin: gsm
  config: {device: /dev/hayagane/modem}

buttons:
  - {line: 17, active: low, event: medical}
  - {line: 27, active: low, event: fire}

on_notice: [espeak-ng, --stdin]
notice_codes: {1: Help is on the way.}
