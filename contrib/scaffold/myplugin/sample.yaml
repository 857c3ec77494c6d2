# Where the server takes pages.
url: "http://127.0.0.1:9100/"
# The server's password. In service, use "${NAME}" or "${file:PATH}".
token: open-sesame
# How long one page may take.
timeout: 10s
