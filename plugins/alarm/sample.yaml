# One port for both TCP and UDP. Use 0.0.0.0 to let panels elsewhere reach it.
listen: "127.0.0.1:8409"
# Panels by account number. Others are heard too, and marked as not listed.
accounts:
  "1234":
    # The AES key as it is typed into the panel. Use ${ENV} or ${file:PATH}.
    # With a key, clear frames are refused. Default: none.
    key: "00112233445566778899AABBCCDDEEFF"
    # While the key is being changed: the old one, or none if there was none.
    # previous_key: "FFEEDDCCBBAA99887766554433221100"
    # How often the panel sends a heartbeat. Default: its silence is no fault.
    heartbeat: 90s
  "56AB": {}
# SIA codes to add or read otherwise, each as a Contact ID qualifier and event.
# A code that nothing maps is raised as an alarm.
codes:
  ZZ: 1602
# How many TCP connections may be open at once.
max_connections: 1000
