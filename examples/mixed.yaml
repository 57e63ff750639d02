# Every feature of the model in one small fabric.
#
#   rack1 ===== core ----- border
#     |  \       |           |
#     |   +--- rack2 --------+
#     +-- db ----+
nodes:
  - name: rack1
    capacity: 40G
    hosts:                                       # two hosts, the first with two addresses
      - {prefix: 10.1.0.1, port: 1, mac: "02:00:0a:01:00:01"}
      - {prefix: "fd00:1::1", port: 1}
      - {prefix: 10.1.0.2, port: 2}
  - {name: rack2, capacity: 20G}                 # gets one host
  - name: border
    capacity: 20G
    hosts:                                       # a router, with a prefix behind it
      - {prefix: 192.0.2.0/24, port: 48}
  - {name: core, capacity: 0}                    # transit only
  - {name: db, capacity: 20G, routing: false}    # two uplinks, but never forwards
links:
  - {a: rack1, b: core, capacity: 25G, a_port: 31, b_port: 1}
  - {a: rack1, b: core, capacity: 25G, a_port: 32, b_port: 2}
  - {a: rack1, b: rack2, capacity: 10G}
  - {a: rack2, b: core, capacity: 25G}
  - {a: rack2, b: border, capacity: 10G}
  - {a: border, b: core, capacity: 25G}
  - {a: db, b: rack1, capacity: 10G}
  - {a: db, b: rack2, capacity: 10G}
