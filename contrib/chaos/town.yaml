# What is laid over the demo town's config: fixed ports, which outlast a restart, three more
# channels, and policies that never give up. The network is the run's own.

listen: 127.0.0.1:8470
store: gateway/disk/data

channels:
  voice: {lines: 4}
  sms: {lines: 1, rate: 6/s}
  link: {config: {listen: "127.0.0.1:8473"}}
  radio: {config: {spool: gateway/disk/spool, grace: 90s}} # Stations hold each broadcast open for the grace.
  carrier:
    plugin: smpp
    config: {address: "127.0.0.1:2775", system_id: town, password: s3cret, from: "100"}
  hook:
    plugin: webhook
    config: {url: "http://127.0.0.1:9000/", concurrency: 4} # As many connections are kept.
  panels:
    plugin: alarm
    config: {listen: "127.0.0.1:8409", accounts: {"1234": {}}}

policies:
  voice: {paths: [voice], until: confirmed, retry: &retry {attempts: 100, backoff: 1s, max_backoff: 4s}}
  sms: {paths: [sms], until: delivered, retry: *retry}
  carrier: {paths: [carrier], until: delivered, retry: *retry}
  hook: {paths: [hook], retry: *retry}
  crew: {paths: [crew], until: delivered, retry: *retry}
  radio: {paths: [radio], until: confirmed, retry: *retry}
  link: {paths: [link, sms], send: together, until: confirmed, retry: *retry}
  notice: {paths: [sms], until: confirmed, retry: *retry}

routes:
  - {name: alarms, match: {kind: alarm}, to: ["id:mayor"], policy: sms}
  - {name: tone-0, match: {event: tone-0}, to: ["group:coast"], policy: link, signal: tone-0}
  - {name: tone-1, match: {event: tone-1}, to: ["group:coast"], policy: link, signal: tone-1}
  - {name: tone-2, match: {event: tone-2}, to: ["group:coast"], policy: link, signal: tone-2}
  - {name: tone-3, match: {event: tone-3}, to: ["group:coast"], policy: link, signal: tone-3}
  - {name: tone-4, match: {event: tone-4}, to: ["group:coast"], policy: link, signal: tone-4}
  - {name: tone-5, match: {event: tone-5}, to: ["group:coast"], policy: link, signal: tone-5}
