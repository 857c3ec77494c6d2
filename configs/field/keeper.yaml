# yaml-language-server: $schema=../schema/keeper.json
# The keeper of the brigade in ../brigade.yaml: it holds commands for terminals that
# were off or out of range. Run it on another machine than the gateway.
#
# `hayagane roster add keeper --role keeper --interface eth0` gives the key and the roster.

roster: roster.txt
key: "${MEMBER_KEY}"
interface: lo        # The one that faces the terminals, such as eth0.

megabytes: 500       # Leave the disk room for this much.
threshold: 8         # From this priority, a command goes ahead of those that wait.
remind: 30s
