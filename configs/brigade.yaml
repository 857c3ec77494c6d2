# yaml-language-server: $schema=schema/gateway.json
# A fire brigade: commands go to its terminals by multicast, and by phone to whoever
# has not confirmed. docs/dispatch.md explains how.
#
#   hayagane roster add gateway --role sender --interface eth0
#   hayagane roster add keeper --role keeper --interface eth0
#   hayagane roster add aiko-desk --person aiko --interface eth0
#
# Set CREW_KEY to what is in gateway.key. Then `hayagane import` a list in which
# Aiko has the address crew:aiko, a phone and the group brigade.

listen: 127.0.0.1:8470
store: ./data
region: JP
time_zone: Asia/Tokyo

channels:
  crew:
    plugin: multicast
    config:
      roster: roster.txt
      key: "${CREW_KEY}"
      interface: lo          # The one that faces the terminals, such as eth0.
      speakers:
        zones:
          garage: {group: "239.255.84.71:5004"}
  voice:
    plugin: sip
    config:
      listen: "127.0.0.1:5070"
      trunk: "sip:127.0.0.1:5060"
      username: brigade
      password: "${SIP_PASSWORD}"
      register: true
      incoming:
        numbers:
          "+81355550121": {expect: live}

policies:
  default:
    paths: [crew, voice]
    until: confirmed
    wait: 30s
    retry: {attempts: 3, backoff: 15s}
  page:                      # For crew:garage, since speakers cannot confirm.
    paths: [crew]
    until: sent

live:                        # The chief dials +81355550121, and keys the PIN and #.
  brigade:
    pin: "${BRIGADE_PIN}"
    callers: ["090-5555-0100"]
    alert: {text: The chief is speaking., to: ["group:brigade"], priority: 8}
