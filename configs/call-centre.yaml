# yaml-language-server: $schema=schema/gateway.json
# An emergency call centre: terminals, alarm panels and people call in, and
# operators take each incident. docs/emergency-calls.md explains how.
#
# Load holders and operators with `hayagane import`, then give a holder a
# terminal with `hayagane device enrol ID`.

listen: 127.0.0.1:8470
store: ./data
region: JP
time_zone: Asia/Tokyo

channels:
  voice:
    plugin: sip
    config:
      listen: "127.0.0.1:5070"
      trunk: "sip:127.0.0.1:5060"
      username: centre
      password: "${SIP_PASSWORD}"
      register: true
      lines: 24
      incoming:
        lines: 12            # For callers and their operators. No alert can take them.
        numbers:
          "+81355550119": {expect: digits, operators: ["201", "202"]}
          "+81355550118": {expect: contact-id}
          "*": {expect: voice, operators: ["201", "202"]}
  sms:
    plugin: gsm
    config: {device: /dev/ttyUSB0}
  panels:
    plugin: alarm
    config:
      listen: "127.0.0.1:8409"
      accounts:
        "1234": {heartbeat: 90s}

policies:
  default:
    paths: [voice, sms]
    until: confirmed
    wait: 20s
  operators:
    paths: [voice]
    until: confirmed
    quorum: 1                # The first to press 1 stands the others down.
    retry: {attempts: 10, backoff: 5s}

routes:
  - {name: alarms, match: {kind: alarm}, to: ["group:operators"], policy: operators}
  - {name: untaken, match: {kind: untaken}, to: ["group:operators", "group:supervisors"]}
  - {name: faults, match: {kind: fault}, to: ["group:engineers"], priority: 4}

alarms:
  numbers: {voice: "+81355550119", text: "+819055550119"}
  operators: ["group:operators", "group:supervisors"]
  escalate_after: 90s
  terminals:
    # On lines that are known to be noisy, wait for both copies to agree.
    - {for: ["group:islands"], copies: compare, trust: text, test_every: 6h}
    - {copies: first, test_every: 24h}
