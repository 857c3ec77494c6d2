# Three gateways that share one PostgreSQL, so that no single machine can be lost.
# docs/cluster.md explains it. Give every node this same file, and set on each:
#
#   HAYAGANE_DB    postgres://hayagane:PASSWORD@db1,db2/hayagane?sslmode=verify-full
#   SMPP_PASSWORD  and SIP_PASSWORD
#
# A node goes by its host's name: here gw1, gw2 and gw3. Put a load balancer that asks
# /readyz before them.

listen: 127.0.0.1:8470           # Add tls to listen on another address.
store: "${HAYAGANE_DB}"
region: JP
time_zone: Asia/Tokyo

channels:
  carrier:                       # Runs on every node, each with its own two binds.
    plugin: smpp
    rate: 1000/s                 # For all nodes together.
    config:
      address: "127.0.0.1:2775"
      system_id: region
      password: "${SMPP_PASSWORD}"
      from: "100"
      connections: 2
      window: 10
  voice:
    plugin: sip
    lines: 120                   # What the trunk carries, for all nodes together.
    config:
      listen: "127.0.0.1:5070"
      trunk: "sip:127.0.0.1:5060"
      username: region
      password: "${SIP_PASSWORD}"
      from: "+81355550100"
  modem:                         # Runs on one of these at a time, and moves when it is down.
    plugin: gsm
    nodes: [gw1, gw2]
    config: {device: /dev/ttyUSB0}

policies:
  default:
    paths: [carrier]
    until: delivered
    retry: {attempts: 3, backoff: 30s}
  duty:                          # It must work when the carrier's link does not.
    paths: [voice, carrier, modem]
    until: confirmed
    wait: 1m

routes:
  - name: faults
    match: {kind: fault}
    to: ["group:duty"]
    policy: duty
