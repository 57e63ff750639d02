name: "jellyfish:10,3"
nodes:
  - name: s0
    id: 1
    capacity: 1
    hosts:
      - {prefix: "10.1.0.1/32", port: 1, mac: "02:00:00:01:00:01"}
      - {prefix: "fd00:0:0:1::1/128", port: 1, mac: "02:00:00:01:00:01"}
  - name: s1
    id: 2
    capacity: 1
    hosts:
      - {prefix: "10.2.0.1/32", port: 1, mac: "02:00:00:02:00:01"}
      - {prefix: "fd00:0:0:2::1/128", port: 1, mac: "02:00:00:02:00:01"}
  - name: s2
    id: 3
    capacity: 1
    hosts:
      - {prefix: "10.3.0.1/32", port: 1, mac: "02:00:00:03:00:01"}
      - {prefix: "fd00:0:0:3::1/128", port: 1, mac: "02:00:00:03:00:01"}
  - name: s3
    id: 4
    capacity: 1
    hosts:
      - {prefix: "10.4.0.1/32", port: 1, mac: "02:00:00:04:00:01"}
      - {prefix: "fd00:0:0:4::1/128", port: 1, mac: "02:00:00:04:00:01"}
  - name: s4
    id: 5
    capacity: 1
    hosts:
      - {prefix: "10.5.0.1/32", port: 1, mac: "02:00:00:05:00:01"}
      - {prefix: "fd00:0:0:5::1/128", port: 1, mac: "02:00:00:05:00:01"}
  - name: s5
    id: 6
    capacity: 1
    hosts:
      - {prefix: "10.6.0.1/32", port: 1, mac: "02:00:00:06:00:01"}
      - {prefix: "fd00:0:0:6::1/128", port: 1, mac: "02:00:00:06:00:01"}
  - name: s6
    id: 7
    capacity: 1
    hosts:
      - {prefix: "10.7.0.1/32", port: 1, mac: "02:00:00:07:00:01"}
      - {prefix: "fd00:0:0:7::1/128", port: 1, mac: "02:00:00:07:00:01"}
  - name: s7
    id: 8
    capacity: 1
    hosts:
      - {prefix: "10.8.0.1/32", port: 1, mac: "02:00:00:08:00:01"}
      - {prefix: "fd00:0:0:8::1/128", port: 1, mac: "02:00:00:08:00:01"}
  - name: s8
    id: 9
    capacity: 1
    hosts:
      - {prefix: "10.9.0.1/32", port: 1, mac: "02:00:00:09:00:01"}
      - {prefix: "fd00:0:0:9::1/128", port: 1, mac: "02:00:00:09:00:01"}
  - name: s9
    id: 10
    capacity: 1
    hosts:
      - {prefix: "10.10.0.1/32", port: 1, mac: "02:00:00:0a:00:01"}
      - {prefix: "fd00:0:0:a::1/128", port: 1, mac: "02:00:00:0a:00:01"}
links:
  - {a: s0, b: s3, capacity: 1, a_port: 2, b_port: 2}
  - {a: s0, b: s4, capacity: 1, a_port: 3, b_port: 2}
  - {a: s0, b: s9, capacity: 1, a_port: 4, b_port: 2}
  - {a: s1, b: s2, capacity: 1, a_port: 2, b_port: 2}
  - {a: s1, b: s4, capacity: 1, a_port: 3, b_port: 3}
  - {a: s1, b: s6, capacity: 1, a_port: 4, b_port: 2}
  - {a: s2, b: s5, capacity: 1, a_port: 3, b_port: 2}
  - {a: s2, b: s8, capacity: 1, a_port: 4, b_port: 2}
  - {a: s3, b: s7, capacity: 1, a_port: 3, b_port: 2}
  - {a: s3, b: s8, capacity: 1, a_port: 4, b_port: 3}
  - {a: s4, b: s6, capacity: 1, a_port: 4, b_port: 3}
  - {a: s5, b: s7, capacity: 1, a_port: 3, b_port: 3}
  - {a: s5, b: s9, capacity: 1, a_port: 4, b_port: 3}
  - {a: s6, b: s7, capacity: 1, a_port: 4, b_port: 4}
  - {a: s8, b: s9, capacity: 1, a_port: 4, b_port: 4}
