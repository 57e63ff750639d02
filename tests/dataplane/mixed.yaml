# Everything that a fabric may have, at once: several hosts on a switch, two on one port, a routed
# prefix, a transit switch, a node that cannot route, parallel cables, and awkward names.
nodes:
  - name: Zürich, hall 7 (a name far too long for an interface)
    capacity: 2
    hosts:
      - {prefix: 10.1.0.1/32, port: 1, mac: "02:00:00:00:01:01"}
      - {prefix: "fd00:1::1/128", port: 1, mac: "02:00:00:00:01:01"}
      - {prefix: 10.1.0.2/32, port: 2, mac: "02:00:00:00:01:02"}
      - {prefix: "fd00:1::2/128", port: 2, mac: "02:00:00:00:01:02"}
      - {prefix: 10.1.0.3/32, port: 2, mac: "02:00:00:00:01:03"}
  - name: "no"
    capacity: 2
    hosts:
      - {prefix: 10.0.0.0/8, port: 300, mac: "02:00:00:00:02:01"}
      - {prefix: "fd00:2::/32", port: 300, mac: "02:00:00:00:02:01"}
  - name: server
    capacity: 1
    routing: false
    hosts: [{prefix: 192.168.3.1/32, port: 1, mac: "02:00:00:00:03:01"}]
  - {name: left, capacity: 0}
  - {name: right, capacity: 0}
links:
  - {a: "Zürich, hall 7 (a name far too long for an interface)", b: left}
  - {a: "Zürich, hall 7 (a name far too long for an interface)", b: left}
  - {a: "Zürich, hall 7 (a name far too long for an interface)", b: right}
  - {a: "no", b: left}
  - {a: "no", b: right, capacity: 2}
  - {a: server, b: left}
  - {a: server, b: right}
  - {a: left, b: right}
