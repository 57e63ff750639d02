name: site.csv
nodes:
  - name: leaf1
    id: 1
    capacity: 200000000000
    hosts:
      - {prefix: "10.20.1.11/32", port: 128, mac: "3c:fd:fe:01:00:01"}
      - {prefix: "10.20.1.12/32", port: 129, mac: "3c:fd:fe:01:00:02"}
      - {prefix: "10.20.1.13/32", port: 130, mac: "3c:fd:fe:01:00:03"}
      - {prefix: "10.20.1.14/32", port: 131, mac: "3c:fd:fe:01:00:04"}
      - {prefix: "10.20.1.15/32", port: 136, mac: "3c:fd:fe:01:00:05"}
      - {prefix: "10.20.1.16/32", port: 137, mac: "3c:fd:fe:01:00:06"}
      - {prefix: "10.20.1.17/32", port: 138, mac: "3c:fd:fe:01:00:07"}
      - {prefix: "10.20.1.18/32", port: 139, mac: "3c:fd:fe:01:00:08"}
  - name: spine1
    id: 2
    capacity: 0
  - name: spine2
    id: 3
    capacity: 0
  - name: spine3
    id: 4
    capacity: 0
  - name: spine4
    id: 5
    capacity: 0
  - name: leaf2
    id: 6
    capacity: 200000000000
    hosts:
      - {prefix: "10.20.1.11/32", port: 128, mac: "3c:fd:fe:01:00:01"}
      - {prefix: "10.20.1.12/32", port: 129, mac: "3c:fd:fe:01:00:02"}
      - {prefix: "10.20.1.13/32", port: 130, mac: "3c:fd:fe:01:00:03"}
      - {prefix: "10.20.1.14/32", port: 131, mac: "3c:fd:fe:01:00:04"}
      - {prefix: "10.20.1.15/32", port: 136, mac: "3c:fd:fe:01:00:05"}
      - {prefix: "10.20.1.16/32", port: 137, mac: "3c:fd:fe:01:00:06"}
      - {prefix: "10.20.1.17/32", port: 138, mac: "3c:fd:fe:01:00:07"}
      - {prefix: "10.20.1.18/32", port: 139, mac: "3c:fd:fe:01:00:08"}
  - name: leaf3
    id: 7
    capacity: 425000000000
    hosts:
      - {prefix: "10.20.3.11/32", port: 128, mac: "3c:fd:fe:03:00:01"}
      - {prefix: "10.20.3.12/32", port: 129, mac: "3c:fd:fe:03:00:02"}
      - {prefix: "10.20.3.13/32", port: 130, mac: "3c:fd:fe:03:00:03"}
      - {prefix: "10.20.3.14/32", port: 131, mac: "3c:fd:fe:03:00:04"}
      - {prefix: "10.20.3.15/32", port: 136, mac: "3c:fd:fe:03:00:05"}
      - {prefix: "10.20.3.16/32", port: 137, mac: "3c:fd:fe:03:00:06"}
      - {prefix: "10.20.3.17/32", port: 138, mac: "3c:fd:fe:03:00:07"}
      - {prefix: "10.20.3.18/32", port: 139, mac: "3c:fd:fe:03:00:08"}
      - {prefix: "10.20.3.19/32", port: 144, mac: "3c:fd:fe:03:00:09"}
      - {prefix: "10.20.3.20/32", port: 145, mac: "3c:fd:fe:03:00:0a"}
      - {prefix: "10.20.3.21/32", port: 146, mac: "3c:fd:fe:03:00:0b"}
      - {prefix: "10.20.3.22/32", port: 147, mac: "3c:fd:fe:03:00:0c"}
      - {prefix: "10.20.3.23/32", port: 152, mac: "3c:fd:fe:03:00:0d"}
      - {prefix: "10.20.3.24/32", port: 153, mac: "3c:fd:fe:03:00:0e"}
      - {prefix: "10.20.3.25/32", port: 154, mac: "3c:fd:fe:03:00:0f"}
      - {prefix: "10.20.3.26/32", port: 155, mac: "3c:fd:fe:03:00:10"}
      - {prefix: "10.99.0.53/32", port: 408, mac: "3c:fd:fe:99:00:03"}
  - name: leaf4
    id: 8
    capacity: 425000000000
    hosts:
      - {prefix: "10.20.4.11/32", port: 128, mac: "3c:fd:fe:04:00:01"}
      - {prefix: "10.20.4.12/32", port: 129, mac: "3c:fd:fe:04:00:02"}
      - {prefix: "10.20.4.13/32", port: 130, mac: "3c:fd:fe:04:00:03"}
      - {prefix: "10.20.4.14/32", port: 131, mac: "3c:fd:fe:04:00:04"}
      - {prefix: "10.20.4.15/32", port: 136, mac: "3c:fd:fe:04:00:05"}
      - {prefix: "10.20.4.16/32", port: 137, mac: "3c:fd:fe:04:00:06"}
      - {prefix: "10.20.4.17/32", port: 138, mac: "3c:fd:fe:04:00:07"}
      - {prefix: "10.20.4.18/32", port: 139, mac: "3c:fd:fe:04:00:08"}
      - {prefix: "10.20.4.19/32", port: 144, mac: "3c:fd:fe:04:00:09"}
      - {prefix: "10.20.4.20/32", port: 145, mac: "3c:fd:fe:04:00:0a"}
      - {prefix: "10.20.4.21/32", port: 146, mac: "3c:fd:fe:04:00:0b"}
      - {prefix: "10.20.4.22/32", port: 147, mac: "3c:fd:fe:04:00:0c"}
      - {prefix: "10.20.4.23/32", port: 152, mac: "3c:fd:fe:04:00:0d"}
      - {prefix: "10.20.4.24/32", port: 153, mac: "3c:fd:fe:04:00:0e"}
      - {prefix: "10.20.4.25/32", port: 154, mac: "3c:fd:fe:04:00:0f"}
      - {prefix: "10.20.4.26/32", port: 155, mac: "3c:fd:fe:04:00:10"}
      - {prefix: "10.99.0.53/32", port: 408, mac: "3c:fd:fe:99:00:04"}
  - name: leaf5
    id: 9
    capacity: 1600000000000
    hosts:
      - {prefix: "10.20.5.11/32", port: 128, mac: "3c:fd:fe:05:00:01"}
      - {prefix: "10.20.5.12/32", port: 136, mac: "3c:fd:fe:05:00:02"}
      - {prefix: "10.20.5.13/32", port: 144, mac: "3c:fd:fe:05:00:03"}
      - {prefix: "10.20.5.14/32", port: 152, mac: "3c:fd:fe:05:00:04"}
      - {prefix: "10.20.5.15/32", port: 160, mac: "3c:fd:fe:05:00:05"}
      - {prefix: "10.20.5.16/32", port: 168, mac: "3c:fd:fe:05:00:06"}
      - {prefix: "10.20.5.17/32", port: 176, mac: "3c:fd:fe:05:00:07"}
      - {prefix: "10.20.5.18/32", port: 184, mac: "3c:fd:fe:05:00:08"}
      - {prefix: "10.20.5.19/32", port: 0, mac: "3c:fd:fe:05:00:09"}
      - {prefix: "10.20.5.20/32", port: 8, mac: "3c:fd:fe:05:00:0a"}
      - {prefix: "10.20.5.21/32", port: 16, mac: "3c:fd:fe:05:00:0b"}
      - {prefix: "10.20.5.22/32", port: 24, mac: "3c:fd:fe:05:00:0c"}
      - {prefix: "10.20.5.23/32", port: 32, mac: "3c:fd:fe:05:00:0d"}
      - {prefix: "10.20.5.24/32", port: 40, mac: "3c:fd:fe:05:00:0e"}
      - {prefix: "10.20.5.25/32", port: 48, mac: "3c:fd:fe:05:00:0f"}
      - {prefix: "10.20.5.26/32", port: 56, mac: "3c:fd:fe:05:00:10"}
  - name: leaf6
    id: 10
    capacity: 1600000000000
    hosts:
      - {prefix: "10.20.6.11/32", port: 128, mac: "3c:fd:fe:06:00:01"}
      - {prefix: "10.20.6.12/32", port: 136, mac: "3c:fd:fe:06:00:02"}
      - {prefix: "10.20.6.13/32", port: 144, mac: "3c:fd:fe:06:00:03"}
      - {prefix: "10.20.6.14/32", port: 152, mac: "3c:fd:fe:06:00:04"}
      - {prefix: "10.20.6.15/32", port: 160, mac: "3c:fd:fe:06:00:05"}
      - {prefix: "10.20.6.16/32", port: 168, mac: "3c:fd:fe:06:00:06"}
      - {prefix: "10.20.6.17/32", port: 176, mac: "3c:fd:fe:06:00:07"}
      - {prefix: "10.20.6.18/32", port: 184, mac: "3c:fd:fe:06:00:08"}
      - {prefix: "10.20.6.19/32", port: 0, mac: "3c:fd:fe:06:00:09"}
      - {prefix: "10.20.6.20/32", port: 8, mac: "3c:fd:fe:06:00:0a"}
      - {prefix: "10.20.6.21/32", port: 16, mac: "3c:fd:fe:06:00:0b"}
      - {prefix: "10.20.6.22/32", port: 24, mac: "3c:fd:fe:06:00:0c"}
      - {prefix: "10.20.6.23/32", port: 32, mac: "3c:fd:fe:06:00:0d"}
      - {prefix: "10.20.6.24/32", port: 40, mac: "3c:fd:fe:06:00:0e"}
      - {prefix: "10.20.6.25/32", port: 48, mac: "3c:fd:fe:06:00:0f"}
      - {prefix: "10.20.6.26/32", port: 56, mac: "3c:fd:fe:06:00:10"}
  - name: border1
    id: 11
    capacity: 400000000000
    hosts:
      - {prefix: "0.0.0.0/0", port: 128, mac: "84:b5:9c:00:00:01"}
  - name: border2
    id: 12
    capacity: 400000000000
    hosts:
      - {prefix: "0.0.0.0/0", port: 128, mac: "84:b5:9c:00:00:02"}
links:
  - {a: leaf1, b: spine1, capacity: 100000000000, a_port: 288, b_port: 128}
  - {a: leaf1, b: spine2, capacity: 100000000000, a_port: 296, b_port: 128}
  - {a: leaf1, b: spine3, capacity: 100000000000, a_port: 304, b_port: 128}
  - {a: leaf1, b: spine4, capacity: 100000000000, a_port: 312, b_port: 128}
  - {a: leaf2, b: spine1, capacity: 100000000000, a_port: 288, b_port: 136}
  - {a: leaf2, b: spine2, capacity: 100000000000, a_port: 296, b_port: 136}
  - {a: leaf2, b: spine3, capacity: 100000000000, a_port: 304, b_port: 136}
  - {a: leaf2, b: spine4, capacity: 100000000000, a_port: 312, b_port: 136}
  - {a: leaf3, b: spine1, capacity: 100000000000, a_port: 288, b_port: 144}
  - {a: leaf3, b: spine2, capacity: 100000000000, a_port: 296, b_port: 144}
  - {a: leaf3, b: spine3, capacity: 100000000000, a_port: 304, b_port: 144}
  - {a: leaf3, b: spine4, capacity: 100000000000, a_port: 312, b_port: 144}
  - {a: leaf4, b: spine1, capacity: 100000000000, a_port: 288, b_port: 152}
  - {a: leaf4, b: spine2, capacity: 100000000000, a_port: 296, b_port: 152}
  - {a: leaf4, b: spine3, capacity: 100000000000, a_port: 304, b_port: 152}
  - {a: leaf4, b: spine4, capacity: 100000000000, a_port: 312, b_port: 152}
  - {a: leaf5, b: spine1, capacity: 400000000000, a_port: 288, b_port: 160}
  - {a: leaf5, b: spine2, capacity: 400000000000, a_port: 296, b_port: 160}
  - {a: leaf5, b: spine3, capacity: 400000000000, a_port: 304, b_port: 160}
  - {a: leaf5, b: spine4, capacity: 400000000000, a_port: 312, b_port: 160}
  - {a: leaf6, b: spine1, capacity: 400000000000, a_port: 288, b_port: 168}
  - {a: leaf6, b: spine2, capacity: 400000000000, a_port: 296, b_port: 168}
  - {a: leaf6, b: spine3, capacity: 400000000000, a_port: 304, b_port: 168}
  - {a: leaf6, b: spine4, capacity: 400000000000, a_port: 312, b_port: 168}
  - {a: border1, b: spine1, capacity: 400000000000, a_port: 288, b_port: 176}
  - {a: border1, b: spine2, capacity: 400000000000, a_port: 296, b_port: 176}
  - {a: border1, b: spine3, capacity: 400000000000, a_port: 304, b_port: 176}
  - {a: border1, b: spine4, capacity: 400000000000, a_port: 312, b_port: 176}
  - {a: border2, b: spine1, capacity: 400000000000, a_port: 288, b_port: 184}
  - {a: border2, b: spine2, capacity: 400000000000, a_port: 296, b_port: 184}
  - {a: border2, b: spine3, capacity: 400000000000, a_port: 304, b_port: 184}
  - {a: border2, b: spine4, capacity: 400000000000, a_port: 312, b_port: 184}
  - {a: leaf1, b: leaf2, capacity: 100000000000, a_port: 272, b_port: 272}
  - {a: leaf1, b: leaf2, capacity: 100000000000, a_port: 280, b_port: 280}
