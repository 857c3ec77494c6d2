# yaml-language-server: $schema=schema/gateway.json
# A coastal town: warnings from a CAP feed go to its residents by voice and SMS,
# and its fire brigade is called out. docs/configuration.md describes every key.
#
# Load the people with `hayagane import residents.csv`.

listen: 127.0.0.1:8470
store: ./data
name: minato.example.org     # Our sender in CAP, and in fault alerts.
region: JP
language: ja
time_zone: Asia/Tokyo

channels:
  voice:
    plugin: sip
    rate: 5/s                # Calls begun; ask the carrier what it allows.
    preempt_from: 8          # From this priority, an alert takes a busy line.
    config:
      listen: "127.0.0.1:5070"
      trunk: "sip:127.0.0.1:5060"
      from: "+81355550100"
      username: minato
      password: "${SIP_PASSWORD}"
      register: true
      lines: 30
      prefixes: ["+81"]
  sms:
    plugin: gsm
    rate: 10/min             # In segments.
    config:
      device: /dev/ttyUSB0
      sim_pin: "${SIM_PIN}"
  board:                     # The town's web site.
    plugin: webhook
    config: {url: "http://127.0.0.1:9000/alerts", secret: "${BOARD_SECRET}"}

policies:
  default:
    paths: [voice, sms]
    until: confirmed
    wait: 45s
    retry: {attempts: 3, backoff: 30s}
  every-way:
    paths: [voice, sms]
    send: together
    until: confirmed
    retry: {attempts: 5, backoff: 15s, max_backoff: 2m}
  notice:
    paths: [sms]
    until: delivered
    quiet_hours: {from: "21:00", to: "07:00", override_from: 7}
  call-out:
    paths: [voice, sms]
    send: by-quality
    until: confirmed
    quorum: 4                # The rest are stood down once four are coming.
    escalate:
      - {after: 3m, to: ["group:reserve"]}
      - {after: 5m, to: ["id:mayor"], policy: every-way}

areas:
  - {file: districts.geojson, name: name, geocodes: {JIS: code}}

feeds:
  weather:
    url: "http://127.0.0.1:9001/cap.atom"
    every: 15s

# The first route that matches wins, unless it says continue. A route that names
# no kind matches only real public warnings: never a test or an all-clear.
routes:
  - name: tsunami
    match: {event: ["Tsunami Warning", "*津波警報"]}
    to: ["area:Harbour", "group:brigade", "board:front-page"]
    policy: every-way
    priority: 9
  - name: severe
    match: {severity: [Extreme, Severe], area: ["area:Harbour", "area:Hillside"]}
    to: [alert-area]
    priority: 7
  - name: all-clear
    match: {kind: all-clear, area: ["area:Harbour", "area:Hillside"]}
    to: [alert-area]
    policy: notice
  - name: faults
    match: {kind: fault}
    to: ["group:duty"]
    priority: 6
  # The feed's other warnings are not ours. Without this, each would be a fault.
  - name: elsewhere
    match: {sender: "*@weather.example.org"}
    ignore: true

# hayagane send --template fire --var place=港倉庫
templates:
  fire:
    texts:
      ja: "{place}で火災。出動してください。"
      en: "Fire at {place}. Turn out now."
    to: ["group:brigade"]
    policy: call-out
    priority: 8

schedules:
  monthly-drill:
    at: "12:00"
    days: [wed]
    weeks: [first]
    alert: {text: "月例の通信試験です。", to: ["group:brigade"], drill: true, priority: 2}

# A person's alert to more than 200 waits for a second person. Feeds, schedules
# and faults never wait.
approval: {above_recipients: 200}
