# The modem's AT port: a serial device, or tcp://HOST:PORT for a serial server.
# A name under /dev/serial/by-id stays the same when the modem is plugged in again.
device: /dev/ttyUSB0
# The speed of a serial port. USB modems ignore it.
baud: 115200
# Entered if the SIM asks, and never again if it is wrong. Use ${ENV} or
# ${file:PATH}. Default: none.
# sim_pin: "${SIM_PIN}"
# The service centre's number. Default: the one on the SIM.
# smsc: "+447700900000"
# Ask the network for proof of delivery. Without it the highest receipt is "sent".
status_reports: true
# The longest text, in characters. The gateway shortens longer ones.
max_length: 1000
# How often to check the modem and sweep its storage. Messages that the modem
# announces are taken at once.
poll: 15s
# How long the modem may take over a command before it is reopened.
timeout: 15s
# The same for handing one SMS to the network.
send_timeout: 1m
# How long to wait for the next part of a long message before handing it over
# as incomplete.
parts_timeout: 3m
