# Prefixes in several places: a default route at two borders with unequal weights, an anycast
# address, a server on two leaves, and a bond on two ports of one leaf.
nodes:
  - name: leaf1
    capacity: 2
    hosts:
      - {prefix: 10.1.0.1/32, port: 1, mac: "02:00:00:00:01:01"}
      - {prefix: 10.9.0.1/32, port: 2, mac: "02:00:00:00:09:01"}
      - {prefix: "fd00:53::1/128", port: 1, mac: "02:00:00:00:01:01", weight: 2}
  - name: leaf2
    capacity: 2
    hosts:
      - {prefix: 10.2.0.1/32, port: 1, mac: "02:00:00:00:02:01"}
      - {prefix: 10.2.0.1/32, port: 3, mac: "02:00:00:00:02:01", weight: 3}
      - {prefix: 10.9.0.1/32, port: 2, mac: "02:00:00:00:09:01"}
  - name: leaf3
    capacity: 2
    hosts:
      - {prefix: 10.3.0.1/32, port: 1, mac: "02:00:00:00:03:01"}
      - {prefix: "fd00:53::1/128", port: 1, mac: "02:00:00:00:03:01"}
  - name: border1
    capacity: 2
    hosts: [{prefix: 0.0.0.0/0, port: 1, mac: "02:00:00:00:0b:01", weight: 3}]
  - name: border2
    capacity: 2
    hosts: [{prefix: 0.0.0.0/0, port: 1, mac: "02:00:00:00:0b:02"}]
# A ring, so that flows pass a place of their prefix on the way to another.
links:
  - {a: leaf1, b: border1}
  - {a: border1, b: border2}
  - {a: border2, b: leaf2}
  - {a: leaf2, b: leaf3}
  - {a: leaf3, b: leaf1}
