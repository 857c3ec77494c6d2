# yaml-language-server: $schema=schema/gateway.json
# A town's siren centre: a tsunami warning sounds every siren on the coast, by its
# direct link, by SMS or by mail. docs/sirens.md says how to enrol the units.

listen: 127.0.0.1:8470
store: ./data
region: JP

channels:
  link:
    plugin: siren
    config: {listen: "127.0.0.1:8473"}   # 0.0.0.0:8473, for units on other machines.
  sms:
    plugin: gsm
    rate: 10/min
    config: {device: /dev/ttyUSB0}
  mail:
    plugin: mail
    config:
      from: sirens@example.org
      smtp: "smtps://127.0.0.1:4650"
      imap: "imaps://127.0.0.1:9930"
      password: "${MAIL_PASSWORD}"

policies:
  sirens:                    # A path that is known to be down costs no wait.
    paths: [link, sms, mail]
    until: confirmed
    wait: 10s
    retry: {attempts: 5, backoff: 15s}
  staff: {paths: [sms, mail], send: together}

feeds:
  weather: {url: "http://127.0.0.1:9001/cap.atom", every: 15s}

routes:
  - name: major-tsunami      # First, since the next route's event would match it too.
    match: {event: ["Major Tsunami Warning", "*大津波警報"]}
    to: ["group:coast"]
    policy: sirens
    signal: jp-major-tsunami
    priority: 9
  - name: tsunami
    match: {event: ["Tsunami Warning", "*津波警報"]}
    to: ["group:coast"]
    policy: sirens
    signal: jp-tsunami
    priority: 9
  - {name: faults, match: {kind: fault}, to: ["group:duty"], policy: staff}
  - {name: elsewhere, match: {sender: "*@weather.example.org"}, ignore: true}

sirens:
  policy: sirens
  centre: {link: "sirens.example.org:8473", sms: "+819055550119", mail: sirens@example.org}

# A drill that nobody armed sounds nothing: it tries each unit's paths with a poll.
schedules:
  weekly-line-test:
    at: "09:00"
    days: [mon]
    time_zone: Asia/Tokyo
    alert: {text: Line test, to: ["group:coast"], policy: sirens, signal: jp-tsunami, drill: true, priority: 2}
