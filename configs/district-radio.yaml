# yaml-language-server: $schema=schema/gateway.json
# A town office that reaches its district stations over a one-way data radio.
# Enrol each with: hayagane district enrol north --address 10.0.0.11:8476 --group valley

listen: 127.0.0.1:8470
store: ./data
region: JP
time_zone: Asia/Tokyo

channels:
  radio:
    plugin: district
    config:
      downlink: {device: /dev/ttyUSB0, baud: 9600}
      # The radio is slower than its port.
      bits_per_second: 4800
      # So that a warning crosses it in a second or two. Stations then need a voice of their own.
      speak_at: stations
      # Put the gateway's address on the stations' second network here.
      listen: "127.0.0.1:8474"
      # Two hours leave time to drive out to a station that is not ready.
      verify_by: 2h
  # Takes stations' reports when the second network is down, and tells the engineer of faults.
  sms:
    plugin: gsm
    config: {device: /dev/ttyUSB1}

policies:
  default: {paths: [radio], until: confirmed}
  text: {paths: [sms], until: sent}

routes:
  - name: tsunami
    match: {event: "Tsunami Warning"}
    to: ["radio:all"]
    policy: default
    priority: 9
  - name: faults
    match: {kind: fault}
    to: ["tel:+819055550101"]
    policy: text
